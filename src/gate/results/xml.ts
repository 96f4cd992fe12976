import { isRecord } from "../../util/json.ts";

export interface XmlElement {
  tag: string;
  attributes: Record<string, string | undefined>;
  children: XmlElement[];
  text: string;
}

function elementsOf(nodes: unknown): XmlElement[] {
  return (Array.isArray(nodes) ? nodes : []).filter(isRecord).flatMap((node) => {
    const tag = Object.keys(node).find((key) => key !== ":@" && key !== "#text");
    if (!tag) return [];
    const content = Array.isArray(node[tag]) ? node[tag].filter(isRecord) : [];
    const attributes = Object.entries(isRecord(node[":@"]) ? node[":@"] : {});
    return {
      tag,
      attributes: Object.fromEntries(attributes.map(([name, value]) => [name, String(value)])),
      children: elementsOf(content),
      text: content.map((part) => part["#text"] ?? "").join(""),
    };
  });
}

/** Every element with this tag, at any depth. A file that is cut short or malformed has none. */
export async function findElements(xml: string, tag: string): Promise<XmlElement[]> {
  const { XMLParser } = await import("fast-xml-parser");
  const parser = new XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: "",
    parseTagValue: false,
    htmlEntities: true,
    processEntities: { enabled: true, maxTotalExpansions: xml.length, maxExpandedLength: xml.length * 2 },
  });
  try {
    return descendants(elementsOf(parser.parse(xml)), tag);
  } catch {
    return [];
  }
}

export function descendants(elements: readonly XmlElement[], tag: string): XmlElement[] {
  return elements.flatMap((element) => (element.tag === tag ? [element] : descendants(element.children, tag)));
}
