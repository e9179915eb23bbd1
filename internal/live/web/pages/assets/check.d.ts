// The answer of GET /api/v1/chargers/{charger}/check.

export interface Check {
  charger: string;
  connector: number;
  vendor?: string;
  model?: string;
  serial?: string;
  firmware?: string;
  started: string;
  outcome: string;
  strategy?: string;
  unit: string;
  safe_share: number;
  prompt?: Prompt;
  steps: Step[];
  findings: { code: string; text: string }[];
  site_lines?: string;
}

export interface Prompt { step: number; code: string; text: string; answer?: "amps" | "kw" | "go_on" }
export interface Step { kind: string; strategy: string; result: string; limit?: number; measured?: number; unit?: string; source?: string; composite?: number }
