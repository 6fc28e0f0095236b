- name: an apostrophe before all text
  file: "name,email,phone,email_verified,seen\n\"'User 1\",\"'a@example.com\",\"'+12025550101\",true,2024-03-14T09:12:31Z\n\"''t Sample\",\"'b@example.com\",\"'\",false,\nUser 3,c@example.com,,,\n"
  rows: ["2: User 1|a@example.com|+12025550101|true|2024-03-14T09:12:31Z", "3: 't Sample|b@example.com||false|", "4: User 3|c@example.com|||"]
  notice: apostrophe
- name: apostrophes around all text
  file: "name,email\n'O''Sample','a@example.com'\n"
  rows: ["2: O'Sample|a@example.com"]
- name: apostrophes that belong to names
  file: "name,zip\n't Sample,'s-Testville\n'Ohana,1\n"
  rows: ["2: 't Sample|'s-Testville", "3: 'Ohana|1"]
- name: an apostrophe before what would be a formula
  file: "name,zip\n'=1+1,a\n'@user,b\n"
  rows: ["2: =1+1|a", "3: @user|b"]
- name: whole numbers as floats
  file: "phone,zip,name\n2025550101.0,12345.0,2.0\n\"12025550102,00\",,1.0\n202.555.0100,501.0,3.0\n2.025550101e+09,,4.0\n"
  rows: ["2: 2025550101|12345|2.0", "3: 12025550102||1.0", "4: 202.555.0100|501|3.0", "5: phone: is in scientific notation, which loses digits; format the column as text, and export it again from the source"]
  notice: "zip: every cell is a number that ends in .0"
- name: line ends in a cell are kept
  file: "name,zip\r\n\"a\r\nb\rc\nd\",1\r\ne,2\r"
  rows: ["2: a\r\nb\rc\nd|1", "6: e|2"]
- name: lists
  file: |
    zip|tags
    1|vip, gift
    2|vip;new york;
    3|* myContacts ::: Family, close
    4|"""vip"",""a, b"""
    5|['vip', "o'clock"]
    6|[0:1]={vip,"NULL"}
    7|vip
    8|["a, b"]
    9|a, b; c
    10|{{a},{b}}
    11|{"a": 1}
    12|,
  rows:
    - '2: 1|["vip","gift"]'
    - '3: 2|["vip","new york"]'
    - '4: 3|["* myContacts","Family, close"]'
    - '5: 4|["vip","a, b"]'
    - "6: 5|[\"vip\",\"o'clock\"]"
    - '7: 6|["vip","NULL"]'
    - '8: 7|["vip"]'
    - '9: 8|["a, b"]'
    - "10: tags: has more than one kind of separator; name the one between its values with --list-separator"
    - "11: tags: is neither a JSON array, nor an array of PostgreSQL, nor a list such as a, b"
    - "12: tags: is neither a JSON array, nor an array of PostgreSQL, nor a list such as a, b"
    - "13: 12|"
- name: a list's separator by name
  list_separator: ;
  file: "tags\n\"a, b; c\"\n"
  rows: ['2: ["a, b","c"]']
- name: lists of numbers
  file: "scores\n\"1, 200\"\n\"1,200\"\n\"1,200; 3\"\n\"{1,200}\"\n"
  rows:
    - '2: ["1","200"]'
    - "3: scores: could be one number or several; write it as a JSON array, or pass --list-separator"
    - "4: scores: has more than one kind of separator; name the one between its values with --list-separator"
    - '5: ["1","200"]'
- name: a page that calls itself a spreadsheet
  file: "<html><table><tr><td>name</td></tr></table></html>"
  error: this is XML or HTML
