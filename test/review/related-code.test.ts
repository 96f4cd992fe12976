import { expect, test } from "vitest";
import { readChange } from "../../src/platform/git/change.ts";
import { Repository } from "../../src/platform/git/repository.ts";
import { fileDiffOf } from "../../src/review/context/file-diffs.ts";
import { surroundingsText } from "../../src/review/context/surroundings.ts";
import { scopeOf } from "../../src/review/scope.ts";
import { Project } from "../support/project.ts";

/** The first file is the changed one: its call stands in place of the text between « and ». */
async function around(files: Record<string, string>) {
  const [[path, text]] = Object.entries(files);
  const project = Project.with({ ...files, [path]: text.replace(/«.*»/, "0") }, { [path]: text.replace(/[«»]/g, "") });
  const repository = await Repository.open(project.dir, project.env);
  const change = await readChange(repository, project.git("rev-parse", "main"), project.head());
  const diffs = await Promise.all(change.files.map((file) => fileDiffOf(file, change.tree)));
  return surroundingsText(change, diffs, await scopeOf(change, [], change.tree), 8000);
}

test.each(
  Object.entries({
    "an alias, a workspace package and re-exports": {
      "app/src/cart.ts":
        'import { rate as tax } from "@shop/rates";\nexport function total() {\n  return «tax()»;\n}\n',
      "app/tsconfig.json": '{ "extends": "./base", }',
      "app/base.json": '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
      "app/src/pay.ts": 'import * as cart from "@/cart";\ncart.total(CALLER);\n',
      "app/src/other.ts":
        'import { total } from "lodash";\nimport { x } from "./cart";\ntotal(WRONG);\nx().total(WRONG);\n',
      "rates/package.json": '{ "name": "@shop/rates", "exports": { ".": { "import": "./dist/index.js" } } }',
      "rates/src/index.ts": 'export * from "./inner";\n',
      "rates/src/inner/index.ts": 'export { rate } from "./rate.js";\nexport * from "..";\n',
      "rates/src/inner/rate.ts": "export const rate = () => DEFINITION;\n",
      "app/src/rate.ts": "export const rate = () => WRONG;\n",
    },
    CommonJS: {
      "cart.js": 'const rates = require("./rates");\nfunction total() {\n  return «rates.rate()»;\n}\n',
      "rates/index.js": "exports.rate = () => DEFINITION;\n",
      "pay.js": 'const { total } = require("./cart");\ntotal(CALLER);\n',
      "old/pay.js": 'const { total } = require("./cart");\ntotal(WRONG);\n',
    },
    Python: {
      "src/shop/cart.py": "from .rates import (\n  rate,\n)\ndef total():\n  return «rate()»\n",
      "src/shop/rates/__init__.py": "from .flat import rate\n",
      "src/shop/rates/flat.py": "def rate():\n  return DEFINITION\nclass A:\n  def rate(self):\n    return WRONG\n",
      "tools/pay.py": "import shop.cart\nshop.cart.total(CALLER)\n",
      "tools/other.py": "from blog.cart import total\ntotal(WRONG)\n",
    },
    Go: {
      "cart/cart.go":
        'package cart\nimport "x.test/shop/rates"\nfunc (c *Cart) Total() int {\n\treturn «rates.Rate()»\n}\n',
      "go.mod": "module x.test/shop\n",
      "rates/a.go": "package rates\nfunc Rate() int { return DEFINITION }\n",
      "old/rates/a.go": "package rates\nfunc Rate() int { return WRONG }\n",
      "pay/a.go":
        'package pay\nimport "x.test/shop/cart"\nfunc a(c *cart.Cart) { c.Total(CALLER) }\nfunc b(c *Bill) { c.Total(WRONG) }\n',
    },
    "Java and Kotlin": {
      "src/main/java/a/Cart.java":
        "import b.Rates;\nclass Cart {\n  int total(Rates rates) {\n    return «rates.rate()»;\n  }\n}\n",
      "src/main/java/b/Rates.java": "class Rates {\n  int rate() {\n    return DEFINITION;\n  }\n}\n",
      "src/main/java/a/Rates.java": "class Rates {\n  int rate() {\n    return WRONG;\n  }\n}\n",
      "src/main/kotlin/a/Pay.kt":
        "fun pay(cart: Cart) {\n  cart.total(CALLER)\n}\nfun bill(bill: Bill) {\n  bill.total(WRONG)\n}\n",
    },
    Rust: {
      "src/cart.rs": "use crate::{rates::{rate, Other}, x};\npub fn total() -> u8 {\n    «rate()»\n}\n",
      "src/lib.rs": "mod cart;\nfn pay() { cart::total(CALLER); }\nfn bill() { other::total(WRONG); }\n",
      "src/rates/mod.rs": "pub fn rate() -> u8 { DEFINITION }\n",
      "src/old.rs": "pub fn rate() -> u8 { WRONG }\n",
    },
    Ruby: {
      "app/cart.rb": "class Cart\n  def total\n    «TaxRate.rate(1)»\n  end\nend\n",
      "app/tax_rate.rb": "class TaxRate\n  def self.rate(n)\n    DEFINITION\n  end\nend\n",
      "app/pay.rb": "def pay\n  cart = Cart.new\n  cart.total(CALLER)\nend\ndef bill\n  rows.total(WRONG)\nend\n",
    },
    PHP: {
      "app/Cart.php":
        "<?php\nuse App\\Tax\\Rates;\nclass Cart {\n  function total() {\n    return «Rates::rate()»;\n  }\n}\n",
      "app/Tax/Rates.php": "<?php\nclass Rates {\n  static function rate() { return DEFINITION; }\n}\n",
      "app/Old/Rates.php": "<?php\nclass Rates {\n  static function rate() { return WRONG; }\n}\n",
      "app/Pay.php": "<?php\nfunction pay(Cart $cart) { $cart->total(CALLER); }\n",
    },
    "C#": {
      "Shop/Cart.cs": "using Shop.Tax;\nclass Cart\n{\n  int Total()\n  {\n    return «Rates.Rate()»;\n  }\n}\n",
      "Shop/Tax/Rates.cs": "class Rates\n{\n  static int Rate()\n  {\n    return DEFINITION;\n  }\n}\n",
      "Shop/Old/Rates.cs": "class Rates\n{\n  static int Rate()\n  {\n    return WRONG;\n  }\n}\n",
      "Shop/Pay.cs": "class Pay\n{\n  void Run(Cart cart) { cart.Total(CALLER); }\n}\n",
    },
    C: {
      "cart.c": '#include "rates.h"\nint total() {\n  return «rate()»;\n}\n',
      "cart.h": "int total();\n",
      "rates.h": "int rate();\n",
      "rates.c": "int rate() {\n  return DEFINITION;\n}\n",
      "old.c": "int rate() {\n  return WRONG;\n}\n",
      "pay.c": '#include "cart.h"\nint pay() { return total(CALLER); }\n',
    },
  }),
)("related code follows the imports of %s, and leaves out namesakes", async (_name, files) => {
  const text = await around(files);
  expect(text).toContain("DEFINITION");
  expect(text).toContain("CALLER");
  expect(text).not.toContain("WRONG");
});

test("what the diff leaves of a function is not shown as a scrap", async () => {
  const text = await around({
    "a.js": "function total() {\n  return «rate()»;\n}\nfunction rate() {\n  a();\n  b();\n}\n",
  });
  expect(text).toBe("");
});
