import { dotnet } from "./dotnet.ts";
import { go } from "./go.ts";
import { jvm } from "./jvm.ts";
import type { Language } from "./language.ts";
import { node } from "./node/index.ts";
import { php } from "./php.ts";
import { python } from "./python.ts";
import { ruby } from "./ruby.ts";
import { rust } from "./rust.ts";

/** In the order in which their commands join the gate. */
export const LANGUAGES: readonly Language[] = [node, python, go, rust, jvm, ruby, php, dotnet];
