# What test_real_server.py needs and cannot make through the REST API. .ci/redmine runs it on a new database.
Setting.rest_api_enabled = "1"
Setting.notified_events = []
Setting.display_subprojects_issues = "0"

admin = User.find(1)
admin.update_column(:must_change_passwd, false)
member = User.create!(login: "user1", firstname: "User", lastname: "1", mail: "user1@example.org", language: "de")
{ admin => "a", member => "b" }.each do |user, letter|
  Token.create!(user: user, action: "api").update_column(:value, letter * 40)
end

field = lambda do |name, format, **more|
  IssueCustomField.create!(
    name: name, field_format: format, is_for_all: true, is_filter: true, trackers: Tracker.all, **more
  )
end
field.("Severity", "list", possible_values: %w[Minor Major Critical])
field.("Affected version", "version", multiple: true)
resolution = field.("Resolution", "enumeration")
["Fixed", "Not a bug", "Later; or never"].each { |name| resolution.enumerations.create!(name: name) }
field.("Build", "string")

# Issues cannot be backdated through the API. No test changes this project.
history = Project.create!(name: "History", identifier: "history", is_public: true)
history.issue_categories.create!([{ name: "Net" }, { name: "UI" }])
history.versions.create!([{ name: "1.0", effective_date: "2025-02-01", status: "closed" },
                          { name: "2.0", effective_date: "2025-03-01" }])
Issue.insert_all((1..250).map do |n|
  created = Time.utc(2025, 1, 6, 12) + n.days
  closed = created + 1.day if n.even?
  { id: n, root_id: n, lft: 1, rgt: 2, project_id: history.id, author_id: [admin, member][n % 2].id,
    subject: "Report #{n}", tracker_id: (n % 5).zero? ? 2 : 1, status_id: closed ? 5 : 1, priority_id: 1 + n % 4,
    category_id: history.issue_category_ids.push(nil)[n % 3], created_on: created, updated_on: closed || created,
    closed_on: closed }
end)
IssueRelation.insert_all((1..10).map { |n| { issue_from_id: 22 * n, issue_to_id: n, relation_type: "duplicates" } })
