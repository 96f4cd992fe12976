import { expect, test } from "vitest";
import { Masker } from "../../src/util/secrets/masker.ts";

const TOKEN = `ghp_${"a1B2c3D4e5F6".repeat(3)}`;
const PASSWORD = ["s3cr3t", "Passw0rd"].join("");
const KEY_LINE = `MIIE${"Ab3d".repeat(15)}`;
const BEGIN = ["-----BEGIN RSA", "PRIVATE KEY-----"].join(" ");

test.each([
  ["Revoke §. It is public.", TOKEN],
  ["size(§.length)", TOKEN],
  ["Bearer §, then", `ghs_12_${"aB3".repeat(8)}.${"cD4".repeat(9)}.${"eF5".repeat(9)}`],
  ['connect("postgres://admin:§@db.internal:5432/app");run()', PASSWORD],
  ["Use `https://bob:§@api.acme.io/v1`, and go", PASSWORD],
  ['db("postgres://postgres:§@db.internal/app"); // marmalade stays', "marmalade"],
  ['aws_secret_access_key = "§"; next()', `wJalrXUtnFEMI/K7MDENG/${"bPxRfiCYz".repeat(2)}`],
  [`1 +| const key = \`${BEGIN}\n2 +| §\n -| §\n4 +| \`; use(key)`, KEY_LINE],
  [`"${BEGIN}\\n§\\n§\\n"`, KEY_LINE],
])("masks the secret and nothing else in %s", async (text, secret) => {
  expect(await new Masker().maskAll(text.replaceAll("§", secret))).toBe(text.replaceAll("§", "[masked]"));
});
