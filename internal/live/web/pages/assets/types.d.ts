// The server's JSON, as /openapi.json describes it. Times are RFC 3339.

export interface Site { site: string; now: string; timezone: string; currency: string; price_assumed?: boolean }

export interface State extends Site {
  demo?: boolean;
  price_per_kwh: number;
  charging_kw: number;
  base_kw: number;
  limit_kw?: number;
  month_peak_kw: number;
  temporary_limit?: { kw: number; from: string; until: string };
  limits: import("./building.js").OutsideLimit[];
  lines: number;
  circuits: Circuit[];
  batteries?: Battery[];
  outlets: Outlet[];
  warnings: Warning[];
  refused: { id: string; address: string; reason: string; last: string; attempts: number }[];
}

export interface Circuit {
  id: string;
  parent?: string;
  kw: number;
  amps: number[];
  max_kw?: number;
  max_amps?: number;
  entitled_kw: number;
  entitled_amps: number[];
}

export interface Warning { code: string; subject?: string; since?: string; text: string }
export interface OutletName { charger: string; connector: number }

export interface Outlet extends OutletName {
  circuit?: string;
  wiring: string;
  max_kw: number;
  safe_share_kw: number;
  strategy: string;
  check?: string;
  has_password: boolean;
  status: string;
  fault?: string;
  protocol?: string;
  vendor?: string;
  model?: string;
  firmware?: string;
  session?: Session & ActiveCharge;
}

export interface Request { source: "driver" | "operator" | "vehicle" | "timetable"; departure?: string; energy_kwh?: number }

export interface Charge {
  started: string;
  delivered_kwh: number;
  cost: number;
  mode: "smart" | "boost" | "paused" | "denied";
  request?: Request;
  schedule?: { start: string; end: string; kw: number }[];
}

export interface ActiveCharge extends Charge { progress: Progress }

export interface Session extends Charge, OutletName {
  id: number;
  tag?: string;
  vehicle?: string;
  priority?: number;
  claimed: boolean;
  ended?: string;
  uncontrolled_cost: number;
  doubtful_kwh?: number;
}

export interface Limit { circuit?: string; line?: number }

export interface Progress {
  kw: number;
  setting_kw: number;
  setting_amps?: number;
  default_limit?: boolean;
  soc_percent?: number;
  reason: string;
  waiting_until?: string;
  held_by?: Limit;
  finish?: string;
  expected_kwh: number;
  expected_cost: number;
  short_kwh: number;
  short_limit?: Limit;
}

export interface Interval { start: string; end: string; charging_kw: number; base_kw: number; limit_kw?: number; price_per_kwh: number }
export interface Timeline { past: Interval[]; plan: Interval[] }

export interface Sessions {
  finished: Session[];
  totals: { sessions: number; delivered_kwh: number; cost: number; uncontrolled_cost: number };
}

export interface Links { ocpp_url: string; drivers: (OutletName & { url: string })[] }

export interface DriverView extends Site {
  charger: string;
  connector?: number;
  in_service: boolean;
  price_per_kwh: number;
  standing: "vacant" | "unclaimed" | "mine" | "taken";
  visit?: string;
  charge?: ActiveCharge;
  preset?: Request;
  version?: string;
  waits_by_habit?: true;
  may_repeat?: boolean;
  repeats?: boolean;
  battery?: { room_kwh: number; kwh_per_percent: number; has_level: boolean };
}

export interface Battery {
  id: string;
  soc?: number;
  kw?: number;
  setpoint_kw?: number;
  support_kw: number;
}
