from connectors.tracker import Json, SavedReply

__all__ = ["Json", "SavedReply"]
