// The answer of GET /api/v1/backends, as far as the pages use it.

export interface Backend {
  charger: string;
  host: string;
  state: string;
  since?: string;
  problem?: string;
  queued: number;
  set_aside: number;
  profiles: number;
  refused_setting?: string;
}
