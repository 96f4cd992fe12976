import { provesWith } from "./setup.ts";

provesWith("go test", {
  needs: ["go"],
  project: { "go.mod": "module example.com/tiny\n\ngo 1.19\n" },
  file: "pages/pages.go",
  source: (line) => `package pages\n\nfunc Pages(total, size int) int {\n${line}\n}\n`,
  faulty: "\treturn total / size",
  mended: "\treturn (total + size - 1) / size",
  newTestFile: "pages/last_test.go",
  isAppended: true,
  testFile: "pages/pages_test.go",
  tests: (cases) =>
    `package pages\n\nimport "testing"\n${cases.map(([name, items, count]) => `\nfunc Test_${name}(t *testing.T) {\n\tif Pages(${items}, 10) != ${count} {\n\t\tt.Fatal("want ${count}")\n\t}\n}\n`).join("")}`,
});
