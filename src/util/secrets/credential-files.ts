import { posix } from "node:path";

const ENV_FILE = /^\.env(\..+)?$|\.env$/i;
const TEMPLATE = /(^|[.-])(example|sample|template|tmpl|dist|defaults?|schema)(\.|$)|\.(md|[cm]?[jt]s)$/i;
const KEY_STORE = /^id_(rsa|dsa|ecdsa|ed25519)$|\.(p12|pfx|jks|keystore|ppk)$/i;
const MAYBE_KEY = /\.(pem|key)$/i;

/** `maybe-key` names also hold certificates and public keys, so their content decides. */
export function credentialKind(path: string): "env" | "key" | "maybe-key" | undefined {
  const name = posix.basename(path);
  if (ENV_FILE.test(name)) return TEMPLATE.test(name) ? undefined : "env";
  if (KEY_STORE.test(name)) return "key";
  return MAYBE_KEY.test(name) ? "maybe-key" : undefined;
}
