package catalog

import (
	"bytes"
	"embed"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// Built-in definitions live in the code and not in the store. Records and tokens
// refer to them by slot, and clients by id, so neither may ever change. Those that
// are no system objects can be edited and deleted, and the store then overrides their slots.

//go:embed builtin
var builtinScripts embed.FS

// The slots of the built-in definitions that other packages treat specially.
const (
	SlotOperational      record.Slot = 10
	SlotAllowAllTemplate record.Slot = 100
	SlotDenyAllTemplate  record.Slot = 101
	slotAllowAllPolicy   record.Slot = 150
	slotPassthrough      record.Slot = 200
)

// Passthrough returns the transformer that changes nothing.
func (s *Snapshot) Passthrough() *Transformer { return s.bySlot[slotPassthrough].(*Transformer) }

func builtins(wellKnownIDs bool) []Definition {
	return slices.Concat(builtinTypes(), builtinColumns(wellKnownIDs), builtinPolicies(), builtinTransformers(), []Definition{
		&Purpose{system(SlotOperational, "7f55f479-3822-4976-a8a9-b789d5c6f152", "operational", "Running the service itself")},
	})
}

func system(slot record.Slot, id, name, description string) Meta {
	return Meta{Slot: slot, ID: ident.Must(id), Name: name, Description: description, IsSystem: true}
}

// scriptText joins a script and the helpers that it calls.
func scriptText(names ...string) string {
	texts := make([][]byte, len(names))
	for i, name := range names {
		var err error
		if texts[i], err = builtinScripts.ReadFile("builtin/" + name + ".js"); err != nil {
			panic(err) // The files are embedded.
		}
	}
	return string(bytes.Join(texts, []byte("\n")))
}

var nativeTypes = [...]Meta{
	system(20, "d26b6d52-a8d7-4c2f-9efc-394eb90a3294", "string", "Any text"),
	system(21, "22b8a1b6-e5a2-4c3c-9a99-746f0345b727", "integer", "A whole number of 64 bits"),
	system(22, "e16b5ead-54db-4b42-a55f-f21907cda9e4", "boolean", "True or false"),
	system(23, "d036bbba-6012-4d74-b7c4-9a2bbc09a749", "uuid", "A UUID"),
	system(24, "66a87f97-32c4-4ccc-91da-d8c880e21e5a", "timestamp", "A moment in time"),
	system(25, "3e2546c0-14d6-49d3-8b95-a5000bb4ad6a", "date", "A calendar date"),
	system(26, "76f0685b-dd42-4b3f-8c33-4c72e4eff73e", "birthdate", "A date of birth"),
	system(27, "8a84f041-c605-4ebf-b552-9e14f51c9e54", "email", "An email address"),
	system(28, "ae962c31-2ca7-42e1-814b-32e6493dba82", "phonenumber", "A phone number, as people write it"),
	system(29, "97f0ab8a-f2fd-43da-9feb-3d1f8aacc042", "e164_phonenumber", "A phone number in E.164 form"),
	system(30, "fba9f9bb-b9e0-4258-9fb8-6777792dbeba", "ssn", "A US Social Security number"),
	system(31, "33dc5de6-94b6-4f08-94b6-e04d1f981671", "canonical_address", "A postal address"),
	system(32, "d81658a7-848a-4504-9c6e-5fa17f90f1a6", "composite", "Any composite type"),
}

func nativeTypeID(name string) ident.ID {
	return nativeTypes[slices.IndexFunc(nativeTypes[:], func(native Meta) bool { return native.Name == name })].ID
}

func nativeType(name string) Ref[*DataType] { return Ref[*DataType]{ID: nativeTypeID(name)} }

func builtinTypes() (types []Definition) {
	for _, meta := range nativeTypes {
		types = append(types, &DataType{Meta: meta})
	}
	return types
}

func builtinPolicies() []Definition {
	allow := &Template{Meta: system(SlotAllowAllTemplate, "1e742248-fdde-4c88-9ea7-2c2106ec7aa8", "AllowAll", "Allows every call"), Function: scriptText("allow_all")}
	deny := &Template{Meta: system(SlotDenyAllTemplate, "c88d97a6-a3ae-4af8-b018-2bcddf1fa606", "DenyAll", "Denies every call"), Function: scriptText("deny_all")}
	return []Definition{
		allow, deny,
		&Template{
			Meta:     system(102, "a0bd7d52-ce3b-426a-b3e8-fa74684bc4db", "ClaimHasValue", `Allows if a claim is, or lists, a value: {"claim": "role", "value": "support"}`),
			Function: scriptText("claim_has_value", "claim_in"), checkParameters: checkClaimParameters,
		},
		&Template{
			Meta:     system(103, "108298c7-3c58-458f-9442-273e9f4d65d3", "IPInRange", `Allows calls from some networks: {"ranges": ["192.0.2.0/24"]}`),
			Function: scriptText("ip_in_range"), checkParameters: checkRangeParameters,
		},
		&Template{
			Meta:     system(104, "c1410c66-b5f4-4ff2-a6f6-ca655e69d1af", "SubjectIsOwner", `Allows the records whose column holds the caller's subject: {"column": "external_alias"}`),
			Function: scriptText("subject_is_owner", "claim_in"), checkParameters: checkOwnerParameters,
		},
		&Policy{Meta: system(slotAllowAllPolicy, "3f380e42-0b21-4570-a312-91e1b80386fa", "AllowAll", "Allows every call"), Type: And, Components: []Component{{Template: RefTo(allow)}}},
		&Policy{Meta: system(151, "c9c14750-b8f3-4507-bd3f-5c6562f0a6e6", "DenyAll", "Denies every call"), Type: And, Components: []Component{{Template: RefTo(deny)}}},
	}
}

var uuidSource = scriptText("uuid")

func builtinTransformers() []Definition {
	transformer := func(kind TransformType, function string, meta Meta) *Transformer {
		output := nativeType("string")
		if function == uuidSource {
			output = nativeType("uuid")
		}
		return &Transformer{Meta: meta, Type: kind, Function: function, Input: nativeType("string"), Output: output, CompositeAsText: onSinceFormat1}
	}
	// UserClouds' tools manage these five as a team's own.
	editable := func(slot record.Slot, id, name, description string) Meta {
		return Meta{Slot: slot, ID: ident.Must(id), Name: name, Description: description}
	}
	return []Definition{
		transformer(Passthrough, scriptText("passthrough"), system(slotPassthrough, "c0b5b2a1-0b1f-4b9f-8b1a-1b1f4b9f8b1a", "PassthroughUnchangedData", "The value as it is")),
		transformer(TokenizeByValue, uuidSource, editable(201, "e3743f5b-521e-4305-b232-ee82549e1477", "UUID", "A token that is a random UUID")),
		transformer(TokenizeByValue, scriptText("email_to_id"), editable(202, "0cedf7a4-86ab-450a-9426-478ad0a60faa", "EmailToID", "A random token shaped like an email address")),
		transformer(Transform, scriptText("full_name_to_id"), editable(203, "b9bf352f-b1ee-4fb2-a2eb-d0c346c6404b", "FullNameToID", "The first name and the last initial")),
		transformer(Transform, scriptText("ssn_to_id", "scramble"), editable(204, "3f65ee22-2241-4694-bbe3-72cefbe59ff2", "SSNToID", "The first three digits, and the rest at random")),
		transformer(Transform, scriptText("credit_card_to_id", "scramble"), editable(205, "618a4ae7-9979-4ee8-bac5-db87335fe4d9", "CreditCardToID", "Random digits in the card number's shape")),
		transformer(Transform, lastFourSource, system(206, "66a2ce18-d9a2-4e01-b0c8-1746d8d17460", "LastFourDigits", "Stars for all but the last four digits")),
		transformer(Transform, scriptText("email_domain_only"), system(207, "3e8245d2-d55f-4e95-beff-a6d7db8c2429", "EmailDomainOnly", "The domain of an email address")),
		transformer(Transform, scriptText("year_only"), system(208, "7de23f3e-b4f9-4976-9b2d-276283cd80f4", "YearOnly", "The year of a date or timestamp")),
		transformer(Transform, scriptText("redact"), system(209, "d7d8ac54-bb49-4a1a-ba16-90c1a07aa4b2", "Redact", "The same text for every value")),
		transformer(TokenizeByReference, uuidSource, system(210, "5b0f3c1e-7a46-4d92-8e35-c2a91f6d04b7", "UUIDByReference", "A random UUID that stands for the user's current value")),
	}
}
