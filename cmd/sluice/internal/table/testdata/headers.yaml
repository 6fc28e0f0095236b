- name: every unknown header is named, with guesses
  file: "Full Name,Plan,E-mail Address,Date of Birth,Accepts Marketing,Fax\nUser 1,basic,a@example.com,1990-03-04,yes,\n"
  error: |
    line 1: these headers are not columns of the mutator:
      "Full Name"          perhaps name
      "Plan"
      "E-mail Address"     perhaps email
      "Date of Birth"      perhaps born
      "Accepts Marketing"  perhaps a consent: --purpose-if "Accepts Marketing=PURPOSE"
      "Fax"                is empty
  guesses: map Full Name=name, map E-mail Address=email, map Date of Birth=born, only-known-columns
- name: the same run asks about cells too
  file: "Full Name,Birthday\nNULL,01/02/1990\nUser 2,02/03/1990\n"
  error: "pass --date-order"
  guesses: map Full Name=name, map Birthday=born, null NULL
- name: a guess takes the fullest header, and none whose cells cannot fit
  file: "First Name,Last Name,Account Name,Home Phone,Mobile Phone,Business Phone,Mail\nUser,1,Shop,,2025550101,none yet,yes\n"
  error: '"Last Name"       perhaps name'
  guesses: map First Name+Last Name=name, map Mobile Phone=phone, only-known-columns
- name: headers that resemble nothing are listed below a title
  file: "Export\nKunde;Ort\nUser 1;Testville\n"
  error: "line 2: these headers are not columns of the mutator:\n  \"Kunde\"\n  \"Ort\"\n"
- name: leaving out all headers is no import
  only_known: true
  file: "Kunde,Mail\nUser 1,a@example.com\n"
  error: --map HEADER=COLUMN
  guesses: map Mail=email
- name: a user is not shown as a header
  file: "Email,a@example.com\n"
  error: name its cells with --headers
- name: given headers
  headers: [name, email, rest]
  only_known: true
  file: "User 1\ta@example.com\ta,b,c,d\n"
  rows: ["1: User 1|a@example.com"]
- name: a user's cells do not outdo the header
  only_known: true
  file: "name,kind,via\nUser 1,mobile,mail\n"
  rows: ["2: User 1"]
- name: mapped and joined headers
  map: {email address: Email, First + Last: name, a=b+c: zip}
  only_known: true
  file: "First,Last,Email Address,Plan,a=b+c\nUser,1,a@example.com,basic,00501\n,2,b@example.com,,\n"
  rows: ["2: User 1|a@example.com|00501", "3: 2|b@example.com|"]
  notice: 'Left out: "Plan".'
- name: a mapping wins over a header's own name
  map: {Work: email, Name: zip}
  only_known: true
  file: "Email,Work,Name\na@example.com,b@example.com,c\n"
  rows: ["2: b@example.com|c"]
  notice: '"Email"'
- name: a mapping of a header that is not there
  map: {Post Cod: zip}
  file: "name,Post Code\na,1\n"
  error: '--map: the file has no header "Post Cod"; did you mean "Post Code"?'
- name: a mapping to no column
  map: {a: zap}
  file: "a\n1\n"
  error: '--map: "zap" is neither id nor a column of the mutator; did you mean "zip"?'
- name: two mappings to one column
  map: {a: zip, b: zip}
  file: "a,b\n1,2\n"
  error: zip is given two headers
- name: a mapping of a header that is there twice
  map: {a: zip}
  file: "a,a\n1,2\n"
  error: has the header "a" twice
- name: a header on two lines
  map: {Your post code: zip}
  file: "name,\"Your\npost code\"\na,1\n"
  rows: ["3: a|1"]
- name: a vendor's id
  file: "id,name\ncus_1,a\n"
  error: '"id"  holds no UUID; perhaps external_alias'
  guesses: map id=external_alias
- name: a vendor's id is left out
  only_known: true
  file: "id,name\ncus_1,a\n"
  rows: ["2: a"]
- name: a vendor's id as the key
  map: {id: external_alias}
  key: id
  file: "id,name\ncus_1,a\nNULL,b\n"
  rows: ["2: cus_1|a", "3: external_alias: is the key, and holds a mark for a missing value"]
- name: a key that is left out
  only_known: true
  key: id
  file: "id,name\ncus_1,a\n"
  error: '--key: the header "id" is left out; give it a column with --map'
- name: row numbers with no header are left out, but not the spill of a comma
  only_known: true
  file: ",name,zip,\n0,a,1,\n1,b,c,2\n"
  rows: ["2: a|1", "3: cell 4 has no header"]
- name: conditions
  conditions: [newsletter, Email Verified]
  file: "Newsletter,name,Email Verified\nYes,a,0\nunsubscribed,b,\n,c,TRUE\nmaybe,d,1\n"
  rows: ["2: a|false|true|false", "3: b||false|", "4: c|true||true", '5: "newsletter": says whether there is consent, so it must be true or false, yes or no, or empty']
- name: a condition that is not there
  conditions: [Newsletter]
  file: "name\na\n"
  error: '--purpose-if: the file has no header "Newsletter"'
- name: a report's footer
  key: name
  file: "name,email,zip\nUser 1,a@example.com,1\nUser 2,,\nUser 3,c@example.com,3\n,,\nAll customers,,\nMade by:,User 9,\nSample Shop, 2024\n"
  rows:
    - "2: User 1|a@example.com|1"
    - "3: User 2||"
    - "4: User 3|c@example.com|3"
    - "6: looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer"
    - "7: looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer"
    - "8: has only 2 of the header's 3 cells"
- name: a footer under the key
  key: email
  file: "email,name\na@example.com,User 1\nSample Shop,\nAll customers,\n"
  rows: ["2: a@example.com|User 1", "3: looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer", "4: looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer"]
- name: a sparse user above a footer
  file: "name,zip\na,1\nb,\nExported on Monday,\nSample Shop,\n"
  rows: ["2: a|1", "3: b|", "4: looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer", "5: looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer"]
- name: a gap in a single column
  file: "name\na\n\nb\nc\n"
  rows: ["2: a", "4: b", "5: c"]
- name: the rule that a database's shell draws
  file: "name,zip\n----,---\na,1\n"
  rows: ["3: a|1"]
- name: a column of refusals grants nothing
  conditions: [Email Opt Out]
  file: "name,Email Opt Out\na,1\n"
  error: pass --purpose-unless in its place
- name: it is read the other way round
  unless: [Email Opt Out]
  file: "name,Email Opt Out\na,1\nb,0\nc,\nd,opted out\n"
  rows: ["2: a|false", "3: b|true", "4: c|", "5: d|false"]
- name: and is suggested so
  file: "name,HasOptedOutOfEmail\na,1\n"
  error: --purpose-unless "HasOptedOutOfEmail=PURPOSE"
  guesses: only-known-columns
- name: a second header in another order
  file: "name,email\na,a@example.com\nEmail,Name\nb@example.com,b\n"
  error: "line 3: a second header starts here"
- name: totals with a count
  file: "name,email,points\na,a@example.com,1\nGrand Total (1 record),,1\n"
  rows: ["2: a|a@example.com|1", "3: looks like a row of totals, and not a user"]
- name: a sum with no label
  file: "name,email,points\na,a@example.com,1\n,,1\n"
  rows: ["2: a|a@example.com|1", "3: looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer"]
- name: a footer with its author's email
  file: "name,email\na,a@example.com\nExported by,b@example.com\n"
  rows: ["2: a|a@example.com", "3: looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer"]
- name: the flag says that there is no footer
  no_footer: true
  file: "name,zip\na,1\nb,\n"
  rows: ["2: a|1", "3: b|"]
- name: an email that is none is no key, and two are not one
  key: email
  file: "name,email\na,no email\nb,b@example.com ::: c@example.com\n"
  rows: ["2: email: is the key, and is no email address", "3: email: holds several addresses; keep one, or map its header to an array column"]
