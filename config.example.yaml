# Every key of relmon's config. Only `sources` is required; docs/configuration.md explains the rest.
# ${NAME} is read from the environment, and ${file:PATH} from a file.

database: sqlite:///relmon.db      # or postgresql://relmon:${DB_PASSWORD}@db.example.org/relmon
output: reports                    # relative paths are relative to this file
timezone: UTC                      # weeks start on Monday in this zone

sources:
  mozilla:
    type: bugzilla
    url: https://bugzilla.mozilla.org
    project: Core
    token: "${BUGZILLA_KEY}"       # optional for public projects
    since: 2022-01-01              # narrows a very large pull, as `query` does
  kafka:
    type: jira
    url: https://issues.apache.org/jira
    project: KAFKA
    severity_field: priority       # or a custom field's name or id
    # client_cert: client.pem      # for any tracker that asks for a certificate
  app:
    type: jira
    url: https://example.atlassian.net
    project: APP
    user: relmon@example.org       # Jira Cloud needs a user beside the token
    token: "${JIRA_TOKEN}"
    query: component != Documentation
  web:
    type: github                   # for Enterprise Server, add url: https://HOST/api/v3
    project: owner/repo            # or owner/*, for a whole organisation
    # app: {id: 123456, private_key: "${file:app.pem}"}   # logs in as a GitHub App, in place of a token
    form: {version: Build, component: [Area, Screen]}     # only if your issue forms lack the usual headings
  lab:
    type: gitlab                   # or gitea, which reads Forgejo too
    url: https://gitlab.example.org
    project: group/*
  ado:
    type: azure
    url: https://dev.azure.com/ORGANISATION
    project: App
    version_field: System.IterationPath   # in place of Found In; severity_field likewise
  mine:
    type: redmine
    url: https://redmine.example.org
    project: app
    resolution_field: Outcome      # a custom field's name; severity_field and version_field likewise
  archive:
    type: file
    path: exports/*.csv            # overlapping exports are merged by id
    timezone: Europe/Paris         # of times that name no zone
    # columns: {created: Opened}   # these are needed only where an error asks for them
    # date_order: dmy
    # encoding: cp1251
    # sheet: Bugs
    # form: counts
    # skip_bad_rows: true

# Without this section, each source gets one series under its own name.
series:
  core-serious:
    source: mozilla
    filter:
      severity: ">=major"
      version: ["130*", "!130.0a*"]
      resolution: [fixed]
      reporter: "!bot@example.org"  # by its exact name
    bin: week                      # day, week, month, quarter, or a length such as 10d or 2w
    kind: release                  # or project, or test; guessed if it is left out
    horizon: 13                    # periods to forecast
    target: 5                      # bugs a week; the report says when it should be reached
    max_open: {blocker: 0, critical: 2}  # with the target, the conditions for "ready"
    due: 2027-03-01                # by default the tracker's date for the fix_version that is filtered on
  kafka:
    source: kafka
    split_by: version              # or component, severity or project
    to: [streams@example.org]      # instead of email.to
    chat: []                       # instead of every chat
  app:
    source: app
    exposure: {2026-01-05: 1200, 2026-06-01: 3400}   # users from each date on; or a CSV file
  web:
    source: web
    releases: {"3.9": 2025-11-04, "3.10": 2026-02-01}   # instead of the tracker's own
  archive:
    source: archive
    range: 15-42                   # only these periods, counted from 1
    compare: {models: all}         # fit and rank every growth model on its page

severities:                        # your own severity words and labels
  critical: [showstopper, "data-loss*"]

alerts:
  level: confirmed                 # or watch, to hear of possible rises too
  false_alerts_per_year: 0.2       # on a steady series; more catches smaller rises sooner
  waves: true                      # send each wave of reports at once; the default is false

schedule:
  refresh: 1h
  report: "mon 08:00"
  full: 7d                         # how often every issue is listed, to notice deleted ones

email:
  host: smtp.example.org
  port: 587
  security: starttls               # or tls, or none
  from: relmon@example.org
  to: [team@example.org]
  user: relmon@example.org
  password: "${SMTP_PASSWORD}"
  # ca_file: company-ca.pem        # for a private certificate authority
  # oauth:                         # instead of a password, for Microsoft 365
  #   token_url: https://login.microsoftonline.com/TENANT_ID/oauth2/v2.0/token
  #   client_id: APPLICATION_ID
  #   client_secret: "${file:/etc/relmon/oauth-secret}"
  #   scope: https://outlook.office365.com/.default

chat:                              # Apprise URLs, by a name of your choice
  team: "${SLACK_URL}"

web:                               # the daemon serves the pages, /metrics and /healthz
  listen: 127.0.0.1:8080           # any other host needs `password` or `public`
  # password: "${WEB_PASSWORD}"
  # public: true

base_url: https://reports.example.org/relmon   # where `output` is served; mail links to it
# templates: my-templates          # a folder of overrides
keep_reports: 52w                  # archived reports and sent messages
heartbeat: "${HEARTBEAT_URL}"      # called after each good cycle
