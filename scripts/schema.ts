import { writeFileSync } from "node:fs";
import { configJsonSchema } from "../src/cli/setup/json-schema.ts";

writeFileSync(new URL("../schema/bugteam.schema.json", import.meta.url), configJsonSchema());
