- name: PostgreSQL's text format
  file: "name\tzip\ttags\n\"a\" b\\tc\\nd\\\\n\t\\N\t{x,\"y \\\\\"z\\\\\"\",NULL}\nNULL\t\\\\N\t{}\n\\.\n"
  rows: ["2: \"a\" b\tc\nd\\n||[\"x\",\"y \\\"z\\\"\"]", '3: NULL|\N|[]']
- name: MySQL's file with a raw line end and tab in a cell
  file: "name\tzip\nz\t\\N\na\\\nb\\\tc\t1\n"
  rows: ["2: z|", "3: a\nb\tc|1"]
- name: escapes with no null to show them
  file: "name\tzip\na\\nb\t1\n"
  error: "line 2: a backslash could start an escape"
- name: the flag says that they are escapes
  backslashes: escapes
  file: "name|zip\na\\nb\\|\\303\\251|\\N\n\\377|1\n"
  rows: ["2: a\nb|é|", "3: has escapes that stand for no text in UTF-8"]
- name: the flag says that they are not
  backslashes: literal
  file: "name\tzip\nC:\\new\t\\N\n"
  rows: ['2: C:\new|']
- name: a backslash that no database would write
  file: "name\tzip\nC:\\Users\\new\t1\n"
  rows: ['2: C:\Users\new|1']
- name: both a null and such a backslash
  file: "name\tzip\nC:\\Users\\new\t\\N\n"
  error: --backslashes literal
- name: quotes show that a null is not of the text format
  file: "name\tzip\n\"a \"\"b\"\"\"\t\\N\n"
  rows: ['2: a "b"|']
- name: the text format, saved again with quotes
  file: "name\tzip\n\"a\\nb\"\t\"\\N\"\n"
  error: "line 2: a backslash could start an escape"
- name: backslashes among commas are text
  file: "name,zip\nC:\\new,1\n"
  rows: ['2: C:\new|1']
- name: words for null in text
  file: "name,zip,points\nNULL,NaN,NULL\n"
  error: 'line 2: name: "NULL" may mark a missing value; pass --null "NULL" if it does, or --null "" to store it as text'
  guesses: null NULL, null NaN
- name: they are declared
  nulls: ["NULL", "-", "#N/A"]
  file: "name,zip,points,born\na,NULL,-,0000-00-00\nb,#N/A,1,0/0/00\n"
  rows: ["2: a|||", "3: b||1|"]
- name: they are text
  nulls: [""]
  file: "name,zip\nNULL,\\N\n"
  rows: ['2: NULL|\N']
- name: NA alone is text
  file: "name,zip\na,NA\n"
  rows: ["2: a|NA"]
- name: NA that another column has for a missing number
  file: "name,zip,points\na,NA,NA\n"
  error: '"NA" may mark'
  guesses: null NA
- name: no mark is a key
  key: email
  nulls: ["", nobody]
  file: "name,email\na,\\N\nb,NULL\nc,n/a\nd,-\ne,nobody\nf,'f@example.com\n"
  rows:
    - "2: email: is the key, and holds a mark for a missing value"
    - "3: email: is the key, and holds a mark for a missing value"
    - "4: email: is the key, and holds a mark for a missing value"
    - "5: email: is the key, and holds a mark for a missing value"
    - "6: email: is the key, and holds a mark for a missing value"
    - "7: f|f@example.com"
- name: nor in JSON
  key: email
  file: '{"name": "NULL", "email": "null"}'
  rows: ["1: email: is the key, and holds a mark for a missing value"]
- name: a dump of MySQL
  file: "-- MySQL dump\n--\n\n/*!40101 SET NAMES utf8 */;\n"
  error: this is SQL
- name: a dump of PostgreSQL
  file: "--\n-- dump\n--\nCOPY public.users (id, name, zip) FROM stdin;\n1\ta\t1\n"
  error: this is SQL
- name: inserts
  file: "insert into t (zip,name,points) values (1,'a',2);\n"
  error: this is SQL
- name: a database's text has been through no spreadsheet
  file: "name\tzip\n=\"1\"\t\\N\n"
  rows: ['2: ="1"|']
