# Written for the database beside it. The tracker was a stand-in, and is never contacted again.
database: sqlite:///relmon.db
output: reports
timezone: Europe/Paris
sources:
  web: {type: jira, url: "http://127.0.0.1:39445/jira", project: WID, token: "${TRACKER_TOKEN}", since: 2020-01-01}
  test: {type: file, path: counts.csv, form: counts}
series:
  serious:
    source: web
    filter: {severity: ">=major", label: "!flaky", reporter: "!robot"}
    target: 1
    max_open: {blocker: 0, critical: 2}
    due: 2025-09-01
    split_by: component
  test: {source: test, exposure: [1, 1, 2], chat: []}
alerts: {level: confirmed, false_alerts_per_year: 0.2, waves: true}
email: {host: 127.0.0.1, port: "${SMTP_PORT}", security: none, from: relmon@example.org, to: [team@example.org]}
web: {listen: "127.0.0.1:8080", password: "${TRACKER_TOKEN}"}
