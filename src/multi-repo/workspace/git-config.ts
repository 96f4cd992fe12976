export interface Section {
  name: string;
  line: number;
  /** Keys are in lower case, as git compares them. */
  settings: Map<string, string>;
}

const SECTION = /^\[\s*([\w-]+)(?:\.([\w.-]+)|\s+"((?:[^"\\]|\\.)*)")?\s*\]\s*/;
const SETTING = /^([a-z][\w-]*)\s*(?:=\s*((?:[^"\\#;]|\\.|"(?:[^"\\]|\\.)*")*))?(?:[#;].*)?$/i;

/** The named sections of one kind in a git configuration file, or the first line that git would refuse. */
export function parseGitSections(text: string, wanted: string): Section[] | { badLine: number } {
  const sections = new Map<string, Section>();
  const lines = text.split(/\r?\n/);
  let current: Section | undefined;
  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    let content = (lines[index] ?? "").trim();
    while (/^[^#;]*[^\\#;]\\$/.test(content)) content = content.slice(0, -1) + (lines[++index] ?? "").trimEnd();
    const [header, kind, dotted, quoted] = SECTION.exec(content) ?? [];
    if (header) {
      const name = kind?.toLowerCase() === wanted ? (quoted ?? dotted) : undefined;
      current = name === undefined ? undefined : (sections.get(name) ?? { name, line, settings: new Map() });
      if (current) sections.set(current.name, current);
      content = content.slice(header.length);
    }
    if (/^([#;]|$)/.test(content)) continue;
    const [, key, value = "true"] = SETTING.exec(content) ?? [];
    if (!key) return { badLine: line };
    current?.settings.set(key.toLowerCase(), value.trim().replace(/\\(.)|"/g, "$1"));
  }
  return [...sections.values()];
}
