// The site's batteries.

import { group } from "./group.js";

export const en = {
  batteries: group({
    title: "Batteries",
    part: (kw) => `batteries ${kw}`,
    away: "Out of reach.",
    resting: "At rest.",
    charging: (kw) => `Charging at ${kw}.`,
    discharging: (kw) => `Discharging at ${kw}.`,
    unmeasured: "That is its setpoint: it reports no power.",
    supports: (kw) => `The chargers count on ${kw} of it.`,
  }),
};

/** @type {typeof en} */
export const zh = {
  batteries: {
    title: "储能电池",
    part: (kw) => `储能 ${kw}`,
    away: "无法连接。",
    resting: "待机中。",
    charging: (kw) => `正以 ${kw} 充电。`,
    discharging: (kw) => `正以 ${kw} 放电。`,
    unmeasured: "此为设定值，电池未上报功率。",
    supports: (kw) => `其中 ${kw} 用于支撑充电桩。`,
  },
};
