// The pages of a running service, in the order of their tabs.

import { brief } from "./brief.js";
import { engine } from "./engine.js";
import { files } from "./files.js";
import { DESK, MODELS } from "./index.js";
import { whatIf } from "./what-if.js";

const grouped = MODELS.map((page) => ({ ...page, group: "Models" }));
export const LIVE_PAGES = [brief, ...DESK, whatIf, ...grouped, files, engine];
