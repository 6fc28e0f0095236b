# yaml-language-server: $schema=../../docs/sluice.schema.json

columns:
  - name: email
    data_type: string
    index_type: indexed
    ignore_case: true
  - name: phone
    data_type: phonenumber
  - name: city
    data_type: string
    index_type: indexed

policies:
  - name: SupportDesk
    description: Ten calls in 30 seconds, of up to 50 customers. The third refusal locks an agent out
    components:
      - template: ClaimHasValue
        template_parameters: {claim: role, value: support}
    thresholds:
      max_executions: 10
      max_execution_duration_seconds: 30
      announce_max_execution_failure: true
      max_results_per_execution: 50
      announce_max_result_failure: true
    lockout: {after_refusals: 3, within_seconds: 600, suspend_seconds: 3600}
    shadow_thresholds:
      max_executions: 6
      max_execution_duration_seconds: 30
      announce_max_execution_failure: true

  - name: QuietSupportDesk
    description: The same rules, which the caller is not told about
    components:
      - policy: SupportDesk
    thresholds:
      max_executions: 10
      max_execution_duration_seconds: 30
      max_results_per_execution: 50
    lockout: {after_refusals: 3, within_seconds: 600, suspend_seconds: 3600}

guards:
  - name: Daily
    description: However slowly, one account reaches no more than 200 people a day
    scope: user
    counts: distinct_records
    limits: [{calls: 200, window_seconds: 86400}]

accessors:
  - name: GetCustomer
    selector_config: "{email} = ?"
    columns: [name, email, {column: phone, transformer: LastFourDigits}]
    purposes: [support]
    access_policy: SupportDesk

  - name: CustomersInCity
    selector_config: "{city} = ?"
    columns: [name, email]
    purposes: [support]
    access_policy: SupportDesk

  - name: CustomersInCityQuietly
    selector_config: "{city} = ?"
    columns: [name, email]
    purposes: [support]
    access_policy: QuietSupportDesk

queries:
  - name: FindMember
    description: One member of the shop's club, by email
    source: shop
    sql: SELECT id, name, phone, tier FROM members WHERE email = ?
    parameters:
      - {name: email, data_type: email, description: The member's address}
    key: id
    columns: [name, tier, {column: phone, transformer: LastFourDigits}]
    access_policy: SupportDesk
    tool: true

mutators:
  - name: SaveCustomer
    selector_config: "{id} = ?"
    columns: [name, email, phone, city]
    access_policy: SupportDesk

tests:
  - name: an agent can read ten times
    accessor: GetCustomer
    context: &agent {server: {claims: {role: support}}}
    calls: 10
    expect: allowed

  - name: the eleventh read is limited
    accessor: GetCustomer
    context: *agent
    calls: 11
    expect: execution_limited

  - name: another role reads nothing
    accessor: GetCustomer
    context: {server: {claims: {role: marketing}}}
    expect: denied

  - name: a bulk read is limited
    accessor: CustomersInCity
    context: *agent
    records: 51
    expect: result_limited

  - name: also where the limit is silent
    accessor: CustomersInCityQuietly
    context: *agent
    records: 51
    expect: result_limited
