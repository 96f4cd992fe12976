import { z } from "zod";
import { configSchema } from "../../core/config/schema.ts";
import { renderJson } from "../../util/json.ts";

/** The configuration as it is written, in draft 7, which editors' YAML support understands. */
export function configJsonSchema(): string {
  const schema = z.toJSONSchema(configSchema, { io: "input", target: "draft-7" });
  return renderJson({ title: "Bugteam configuration", ...schema });
}
