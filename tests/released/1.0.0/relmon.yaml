# Written for the database beside it. The tracker was a stand-in, and is never contacted again.
database: sqlite:///relmon.db
output: reports
timezone: Europe/Paris
sources:
  web: {type: jira, url: "http://127.0.0.1:38829/jira", project: WID, token: "${TRACKER_TOKEN}", since: 2020-01-01}
  test: {type: file, path: counts.csv, form: counts}
series:
  serious:
    source: web
    filter: {severity: ">=major", version: [1.10], label: "!flaky"}
    bin: week
    horizon: 8
    target: 1
    split_by: severity
  test: {source: test, exposure: [1, 1, 2], compare: {models: goel-okumoto}, chat: []}
severities: {critical: [data-loss]}
alerts: {level: confirmed, false_alerts_per_year: 0.25}
schedule: {refresh: 1h, report: "mon 08:00", full: 7d}
email: {host: 127.0.0.1, port: "${SMTP_PORT}", security: none, from: relmon@example.org, to: [team@example.org]}
base_url: https://example.org/relmon
keep_reports: 52w
