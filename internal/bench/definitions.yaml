columns:
  - {name: phone, data_type: phonenumber}
  - {name: team, data_type: integer, index_type: indexed}

templates:
  - name: HasRole
    function: |
      function policy(context, params) {
        return context.server.claims.role === params.role;
      }
  - name: RoleAndDomain
    function: |
      function policy(context, params) {
        return context.server.claims.role === params.role && context.user.email.endsWith(params.domain);
      }

policies:
  - name: Limited
    components: [{template: AllowAll}]
    thresholds: &generous
      max_executions: 100000000
      max_execution_duration_seconds: 60
      announce_max_execution_failure: true
      max_results_per_execution: 1000
  - name: Scripted
    components: [{template: HasRole, template_parameters: {role: support}}]
    thresholds: *generous
  - name: PerRecord
    components: [{template: RoleAndDomain, template_parameters: {role: support, domain: "@example.com"}}]
    thresholds: *generous
  - name: Spent
    components: [{template: AllowAll}]
    thresholds: {max_executions: 1, max_execution_duration_seconds: 60, announce_max_execution_failure: true}

accessors:
  - &read
    name: ByID
    selector_config: "{id} = ?"
    columns: [name, email, phone]
    purposes: [support]
    access_policy: Limited
  - {<<: *read, name: Scripted, access_policy: Scripted}
  - {<<: *read, name: PerRecord, access_policy: PerRecord}
  - {<<: *read, name: Spent, access_policy: Spent}
  - {<<: *read, name: ByEmail, selector_config: "{email} = ?"}
  - {<<: *read, name: ByTeam, selector_config: "{team} = ?"}
  - {<<: *read, name: ByPhone, selector_config: "{phone} = ?"}
  - {<<: *read, name: Everyone, selector_config: ALL, access_policy: AllowAll}
  - {<<: *read, name: IDs, selector_config: "{email} = ANY(?)", columns: [id], access_policy: AllowAll}

mutators:
  - name: Save
    selector_config: "{id} = ?"
    columns: [name, email, phone, team]
    access_policy: Limited
  - name: Load
    selector_config: "{id} = ?"
    columns: [name, email, phone, team]
    access_policy: AllowAll
  - name: SaveAll
    selector_config: ALL
    columns: [name]
    access_policy: AllowAll
