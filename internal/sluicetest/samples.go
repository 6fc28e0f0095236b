package sluicetest

// SampleDefinitions holds the least that each kind needs, beside a name.
var SampleDefinitions = map[string]J{
	Purposes:     {},
	Secrets:      {"value": "synthetic-secret"},
	DataTypes:    {"composite_attributes": J{"fields": []J{{"name": "Label", "data_type": Name("string")}}}},
	Columns:      {"data_type": Name("string")},
	Templates:    {"function": "function policy(context, params) { return true }"},
	Transformers: {"transform_type": "transform", "function": "function transform(data, params) { return data }"},
	Policies:     {"policy_type": "composite_and", "components": []J{{"template": Name("AllowAll")}}},
	Mutators:     {"selector_config": J{"where_clause": "ALL"}, "columns": []J{{"column": Name("name")}}, "access_policy": Name("AllowAll")},
	Accessors: {
		"selector_config": J{"where_clause": "ALL"}, "columns": []J{{"column": Name("name")}}, "access_policy": Name("AllowAll"),
		"purposes": Names("operational"),
	},
}

// SampleRequest is the request for a sample definition, with some fields changed.
func SampleRequest(path string, fields J) J {
	return Wrap(path, Merge(J{"name": "Sample"}, []J{SampleDefinitions[path], fields}))
}
