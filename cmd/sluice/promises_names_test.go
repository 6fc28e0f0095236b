package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// exportedNames lists what other modules can import, a line for each name, with its type.
func exportedNames(t *testing.T, root string) (names []string) {
	t.Helper()
	must(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		if entry.IsDir() && (entry.Name()[0] == '.' || slices.Contains([]string{"internal", "cmd", "testdata", "node_modules"}, entry.Name())) {
			return fs.SkipDir
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		folder, err := filepath.Rel(root, filepath.Dir(path))
		for _, name := range declaredIn(file) {
			names = append(names, filepath.ToSlash(folder)+"."+name)
		}
		return err
	}))
	return names
}

func declaredIn(file *ast.File) (names []string) {
	ast.Inspect(file, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.FuncDecl:
			name := node.Name.Name
			if node.Recv != nil {
				name = strings.TrimPrefix(types.ExprString(node.Recv.List[0].Type), "*") + "." + name
			}
			if node.Name.IsExported() && token.IsExported(name) {
				names = append(names, name+" "+spell(node.Type))
			}
		case *ast.ValueSpec:
			for _, name := range node.Names {
				if name.IsExported() {
					names = append(names, name.Name)
				}
			}
		case *ast.TypeSpec:
			if node.Name.IsExported() {
				names = append(names, typeAndFields(node)...)
			}
		default:
			return true
		}
		return false
	})
	return names
}

// typeAndFields gives a struct a line for each field, since it may gain more.
// An interface is one line: a further method would break those who implement it.
func typeAndFields(spec *ast.TypeSpec) []string {
	structure, isStruct := spec.Type.(*ast.StructType)
	if !isStruct {
		return []string{spec.Name.Name + " " + spell(spec.Type)}
	}
	names := []string{spec.Name.Name + " struct"}
	for _, field := range structure.Fields.List {
		if embedded := spell(field.Type); field.Names == nil && strings.ToLower(embedded) != embedded {
			names = append(names, spec.Name.Name+" embeds "+embedded)
		}
		for _, name := range field.Names {
			if name.IsExported() {
				names = append(names, spec.Name.Name+"."+name.Name+" "+spell(field.Type))
			}
		}
	}
	return names
}

// spell writes a type without the names of parameters, which callers do not depend on.
func spell(expression ast.Expr) string {
	ast.Inspect(expression, func(node ast.Node) bool {
		if function, ok := node.(*ast.FuncType); ok {
			unname(function.Params)
			unname(function.Results)
		}
		return true
	})
	return types.ExprString(expression)
}

func unname(parameters *ast.FieldList) {
	if parameters == nil {
		return
	}
	var bare []*ast.Field
	for _, field := range parameters.List {
		bare = append(bare, slices.Repeat([]*ast.Field{{Type: field.Type}}, max(len(field.Names), 1))...)
	}
	parameters.List = bare
}
