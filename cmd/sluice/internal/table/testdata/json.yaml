- name: an array on one line
  file: '[{"name": "a", "tags": "x, y"}, 7, {"Name": "b", "points": 9007199254740993}]'
  rows: ['1: a|["x","y"]|', "2: is not a JSON object", "3: b||9007199254740993"]
  notice: Objects share lines
- name: an array over lines
  file: "[\n  {\n    \"name\": \"a\"\n  },\n  {\n    \"name\": \"b\"\n  }\n]\n"
  rows: ["2: a", "5: b"]
- name: an empty array
  file: "[]"
- name: a list under a key
  file: "{\"object\": \"list\", \"errors\": [], \"links\": [{\"rel\": \"next\"}], \"data\": [\n{\"name\": \"a\"},\n{\"name\": \"b\"}\n], \"has_more\": false}"
  rows: ["2: a", "3: b"]
- name: pages of such lists
  file: "{\"users\": [{\"name\": \"a\"}]}\n{\"users\": [{\"name\": \"b\"}]}\n"
  rows: ["1: a", "2: b"]
- name: a page that is not like the first
  file: "{\"users\": [{\"name\": \"a\"}]}\n{\"people\": [{\"name\": \"b\"}]}\n"
  error: "line 2: this is not a list of users like the one before it"
- name: two lists
  file: '{"users": [{"name": "a"}], "more": {"staff": [{"name": "b"}]}}'
  error: it has lists under the keys "users", "more.staff"; name one with --sheet
- name: one of them by name
  sheet: more.staff
  file: '{"users": [{"name": "a"}], "more": {"staff": [{"name": "b"}]}}'
  rows: ["1: b"]
- name: a user or a list
  file: '{"name": "a", "friends": [{"name": "b"}]}'
  error: pass --ignore-column "friends" or --sheet "friends"
- name: users with lists of their own
  only_known: true
  file: "{\"name\": \"a\", \"friends\": [{\"name\": \"b\", \"zip\": \"1\"}]}\n{\"name\": \"c\"}\n"
  rows: ["1: a", "2: c"]
- name: objects over lines
  file: "{\n  \"name\": \"a\",\n  \"home\": {\"locality\": \"b\"}\n}\n{\n  \"name\": \"c\"\n}\n"
  rows: ['1: a|{"locality": "b"}', "5: c|"]
- name: unknown keys of all objects, and nested ones
  file: '{"records": [{"fields": {"Name": "a"}, "plan": null}, {"address": {"postal_code": "1"}}]}'
  error: '"plan"'
  guesses: map fields.Name=name, map address.postal_code=zip, only-known-columns
- name: nested keys are mapped
  map: {fields.Name: name}
  ignore: [meta]
  conditions: [fields.news]
  file: '[{"fields": {"Name": "a", "news": true}, "meta": {"x": 1}}]'
  rows: ["1: a|true"]
- name: a key twice
  file: '{"name": "a", "name": "b"}'
  rows: ['1: "name": is given twice']
- name: an array that is cut short
  file: "[\n{\"name\": \"a\"},\n"
  error: "not valid JSON"
- name: an array with a fault
  file: "[\n{\"name\": \"a\"},\n{\"name\": secret}\n]"
  error: "line 3: not valid JSON from here on"
- name: something after an array
  file: "[{\"name\": \"a\"}]\n]"
  error: "not valid JSON"
- name: a header in brackets is no array
  only_known: true
  file: "[id],name\n1,a\n"
  rows: ["2: a"]
- name: users under their emails
  file: '{"a@example.com": {"name": "a"}}'
  error: its keys hold emails
