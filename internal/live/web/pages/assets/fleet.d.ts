// The server's JSON about vehicles and notifications.

export interface Trip { days?: string; date?: string; at: string; returns?: string; energy_kwh?: number; soc_percent?: number }

export interface Vehicle {
  id: string;
  name?: string;
  tags?: string[];
  bay?: string;
  connector?: number;
  battery_kwh?: number;
  max_kw?: number;
  phases?: number;
  priority?: number;
  margin?: string;
  departs?: Trip[];
  except?: string[];
  origin?: "file" | "api" | "edited";
}

export interface Fleet { vehicles: Vehicle[]; unknown_tags: { tag: string; charger: string; at: string }[] }

export interface Departure {
  departure: string;
  vehicle?: string;
  name?: string;
  priority?: number;
  session?: number;
  charger?: string;
  connector?: number;
  verdict: "ready" | "on_track" | "not_ready" | "missing" | "away" | "unsure";
  cause?: string;
  limit?: import("./types.js").Limit;
  finish?: string;
  returns?: string;
  need_kwh?: number;
  short_kwh?: number;
  soc_percent?: number;
  target_soc_percent?: number;
  departure_soc_percent?: number;
  request_percent?: number;
}

export interface Readiness { when_short: "share" | "fill"; departures: Departure[] }
export interface Group { key: string; name?: string; sessions: number; delivered_kwh: number; cost: number; uncontrolled_cost: number }
export interface Receiver { name: string; channel: string; queued: number; last_sent?: string; problem?: string }
