// The pages that a report can show too, in the order of their tabs. It shows those whose `kinds`
// it holds.

import { alerts } from "./alerts.js";
import { correlation } from "./correlation.js";
import { defaults } from "./defaults.js";
import { issuer } from "./issuer.js";
import { migration } from "./migration.js";
import { overview } from "./overview.js";
import { portfolio } from "./portfolio.js";
import { rates } from "./rates.js";

export const DESK = [overview, issuer, alerts, portfolio];
export const MODELS = [rates, correlation, migration, defaults];
