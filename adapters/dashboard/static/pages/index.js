// The pages, in the order of their tabs. A report shows those whose `kinds` it holds.

import { correlation } from "./correlation.js";
import { defaults } from "./defaults.js";
import { engine } from "./engine.js";
import { issuer } from "./issuer.js";
import { migration } from "./migration.js";
import { overview } from "./overview.js";
import { portfolio } from "./portfolio.js";
import { rates } from "./rates.js";

export const PAGES = [overview, issuer, rates, correlation, migration, defaults, portfolio, engine];
