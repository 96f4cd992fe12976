export const MASK = "[masked]";

const SHORTEST_SECRET = 8;
/** Installation tokens have no fixed length, and only the kind that ends in a JWT holds dots. */
const TOKEN =
  /\b(?:ghs_\d+_[\w-]+\.[\w-]+\.[\w-]+|gh[pousr]_[\w-]{20,}|github_pat_\w{20,}|sk-(?:ant|proj)-[\w-]{20,})/g;
/** A quoted key may lack its last line, and its lines may stand behind numbers, signs or quotes. */
const KEY_BODY =
  /(?<=-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----)(?:(?:\\[nr]|\n\d+(?= )|[\s"'`,+|-]){1,80}?[A-Za-z0-9+/][A-Za-z0-9+/=]{19,}(?![\w(]))+/g;
const KEY_LINE = /(\\n)?[A-Za-z0-9+/=]{20,}/g;
const IN_ADDRESS = /^(:\/\/[^:]*:).*@$/;

/** Keeps credentials out of everything that is printed, stored or posted. */
export class Masker {
  private readonly known = new Set<string>();

  constructor(secrets: readonly (string | undefined)[] = []) {
    for (const secret of secrets) if (secret) this.add(secret);
  }

  /** For one job, so that what it learns does not pile up in a process that lasts. */
  copy(): Masker {
    return new Masker([...this.known]);
  }

  add(secret: string): void {
    for (const line of secret.split(/\r?\n/)) {
      if (line.trim().length >= SHORTEST_SECRET && !/^\s*-----[A-Z ]+-----\s*$/.test(line)) this.known.add(line.trim());
    }
  }

  /** Remembers whatever the scanner takes for a secret in `text`. */
  async learn(text: string): Promise<void> {
    const { scanForSecrets } = await import("./scan.ts");
    for (const secret of await scanForSecrets(text, "text.txt")) this.add(secret.value);
  }

  mask(text: string): string {
    let masked = text.replace(TOKEN, MASK).replace(KEY_BODY, (body) => body.replace(KEY_LINE, `$1${MASK}`));
    for (const secret of this.known) {
      const login = IN_ADDRESS.exec(secret)?.[1];
      masked = masked.replaceAll(secret, () => (login ? `${login}${MASK}@` : MASK));
    }
    return masked;
  }

  /** Masks every string inside plain data, secrets that only this data holds included. */
  async maskAll<Data>(data: Data): Promise<Data> {
    const strings: string[] = [];
    const json = JSON.stringify(data, (_, value: unknown) => {
      if (typeof value === "string") strings.push(value);
      return value;
    });
    await this.learn(strings.join("\n"));
    return JSON.parse(json, (_, value: unknown) => (typeof value === "string" ? this.mask(value) : value));
  }
}
