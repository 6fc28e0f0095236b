# The columns are in table_test.go.
# A row is its line and cells, or its line and problem.
- name: a clean file
  file: "name,zip,email_verified,points,born\nCafé 1,00501,true,1200,1990-03-04\n"
  rows: ["2: Café 1|00501|true|1200|1990-03-04"]
- name: the same from a spreadsheet
  encoding: windows-1252
  file: "Customer export;;;;;\r\n;;;;;\r\nName ; ZIP;Email Verified;Points;Born;\r\n;;;;;\r\n \"Café 1\" ;=\"00501\";WAHR;1.200,00;4 Mar 1990;\r\n"
  rows: ["5: Café 1|00501|true|1200|1990-03-04"]
- name: the same as Unicode text
  encoding: utf-16
  file: "name\tzip\temailVerified\tpoints\tborn\r\nCafé 1\t'00501\tYes\t1 200\t1990/3/4\r\n"
  rows: ["2: Café 1|00501|true|1200|1990-03-04"]
- name: the same in JSON Lines
  file: "\uFEFF\n{\"Name\": \"Caf\\u00e9 1\", \"zip\": \"00501\", \"email_verified\": true, \"points\": 1200.0, \"born\": \"March 4th, 1990\", \"seen\": null, \"tags\": [\"a\"]}"
  rows: ['2: Café 1|00501|true|1200|1990-03-04||["a"]']
- name: a declared delimiter
  file: "sep=~\nname~zip\na,b~+0012\n"
  rows: ["3: a,b|+0012"]
- name: a title that names a column
  file: "Name:,Export\nname,zip\na,1\nname,zip\nb,2\n"
  rows: ["3: a|1", "5: b|2"]
- name: quotes
  file: "name,zip\n\"a,\"\"b\"\"\nc\",1\n5\" disk,2\n\"a\"b,3\n"
  rows: ["2: a,\"b\"\nc|1", '4: 5" disk|2', '5: text follows a closing quote; write a quote inside quotes as ""']
- name: a quote that would swallow rows
  file: "name,zip\n\"a,1\nb,2\n\"c\",3\n"
  error: "line 2: a quote opens here"
- name: ragged rows
  file: "name,zip\na\na,b,1\na,1,,\n"
  rows: ["2: has only 1 of the header's 2 cells", "3: cell 3 has no header; a value that holds ',' needs quotes", "4: a|1"]
- name: mangled cells
  file: "zip,name\n1.2E+10,a\n1,#REF!\n12E10,Null\n"
  rows:
    - "2: zip: is in scientific notation, which loses digits; format the column as text, and export it again from the source"
    - "3: name: holds a spreadsheet's error, or a formula with no result, in place of a value"
    - "4: 12E10|Null"
- name: integers among commas
  file: "points\n\"1,000\"\n\"-1,234,567.00\"\n42.0\n1.5\n1.000\nN/A\n"
  rows: ["2: 1000", "3: -1234567", "4: 42", "5: 1.5", "6: points: its separator could mark thousands or a fraction; write the number without it", "7: "]
- name: one date settles the order of its column
  file: "born,seen\n01/02/1990,1/2/2024 12:05 AM\n13/02/1990,1/13/2024 1:05:09 PM\n"
  rows: ["2: 1990-02-01|2024-01-02T00:05", "3: 1990-02-13|2024-01-13T13:05:09"]
- name: pasted characters hide neither a date, its order nor a number
  file: "born,points\n01/02/1990,１，２００\n\u200e02\u201113\u20111990,\u200e7\n1\u00a0Feb\u00a01990,\u22127\n１９９０/２/１,1\u00a0200\n"
  rows: ["2: 1990-01-02|1200", "3: 1990-02-13|7", "4: 1990-02-01|-7", "5: 1990-02-01|1200"]
- name: no date settles the order
  file: "born\n01/01/1990\n01/02/1990\n"
  error: "line 3: born: no date in the column tells whether the day or the month comes first; pass --date-order"
- name: the flag settles the order
  date_order: mdy
  file: "born\n01/02/1990\n01/02/90\n"
  rows: ["2: 1990-01-02", "3: born: its year has two digits, which leaves the century open; write all four"]
- name: both orders
  file: "born\n13/02/1990\n02/13/1990\n"
  error: "line 2 has the day first, and line 3 the month"
- name: an unknown header
  file: "name,ponts\na,1\n"
  error: "line 1: these headers are not columns of the mutator:\n  \"ponts\"  perhaps points\n"
  guesses: map ponts=points
- name: ignored headers
  ignore: [notes, ""]
  file: ",name,Notes\n0,a,b\n"
  rows: ["2: a"]
- name: a header twice
  file: "name,Name\n"
  error: "two headers name the column name"
- name: no header
  file: "a,1\n"
  error: "found no header"
- name: an empty file
  file: "\n"
  error: "the file is empty"
- name: bad lines of JSON
  file: "{\"name\": \"a\"\n7\n{\"name\": {}}\n{\"name\": \"a\", \"NAME\": \"b\"}\n"
  rows: ["1: not valid JSON at byte 12", "2: is not a JSON object", "3: name: takes one value, and not an object or array", "4: name: is given twice"]
- name: a comment above JSON Lines
  file: "// exported\n{\"name\": \"a\"}\n"
  rows: ["2: a"]
- name: an accountant's sheet
  file: "name,zip,points\nTotal,AB1,(7)\nb,,\"1,200-\"\nTotal,,-1207\n"
  rows: ["2: Total|AB1|-7", "3: b||-1200", "4: looks like a row of totals, and not a user"]
- name: a footer
  file: "name,zip\na,1\nExported on Monday,\n\n"
  rows: ["2: a|1", "3: looks like a footer, and not a user: it comes after the last full row; if it is one, pass --no-footer"]
- name: a last row as sparse as another
  file: "name,zip\na,1\nb,\nc,\n"
  rows: ["2: a|1", "3: b|", "4: c|"]
- name: a last row of an email alone
  file: "name,zip\na,1\nb@example.com,\n"
  rows: ["2: a|1", "3: b@example.com|"]
- name: stray quotes that merge rows
  file: "zip\tname\n1\t\"Bo\n2\tCy\"\n"
  rows: ["2: a quoted cell runs on into what looks like another row; remove the stray quotes, on lines 2 and 3"]
- name: an address on two lines
  file: "zip,name\n1,\"1 Main St\nSpringfield, IL\"\n"
  rows: ["2: 1|1 Main St\nSpringfield, IL"]
- name: a date against the flag
  date_order: mdy
  file: "born\n13/02/2024\n"
  rows: ["2: born: has its day and month the other way round from --date-order mdy"]
