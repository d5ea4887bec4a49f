"""Azure DevOps Services and Server."""

from connectors.azure.settings import AzureSettings

__all__ = ["AzureSettings"]
