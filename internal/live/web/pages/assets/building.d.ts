// The server's JSON about the building, as /openapi.json describes it.

export interface OutsideLimit { source: string; id?: string; kw: number; from?: string; until?: string; circuit?: string; chargers_only?: boolean }

export interface MeterView {
  id: string;
  circuit?: string;
  model?: string;
  stale: boolean;
  problem?: string;
  reading?: { at: string; kw: number; amps?: number[]; line_kw?: number[]; other_kw?: number };
  check: "pending" | "confirmed" | "reversed" | "swapped" | "wrong_scale" | "blind" | "mismatched";
  check_lines?: string;
  check_factor?: number;
}

export interface Dimming { from: string; until?: string; inputs: string[]; kw: number; met_at?: string; highest_kw?: number }
export interface Section14a { configured: boolean; active: boolean; kw: number; records: Dimming[] }
