// Temporary limits.

import { group } from "./group.js";

export const en = {
  limit: group({
    open: "Set a limit",
    title: "Temporary limit",
    about: "Keeps the whole site, building included, under this power for a while. The plan adapts at once.",
    power: "At most (kW)",
    from: "From (leave empty for now)",
    until: "Until",
    set: "Set the limit",
    lift: "Lift",
    lifted: "The temporary limit is lifted.",
    inForce: (kw, until) => `The site is limited to ${kw} until ${until}.`,
    toCome: (kw, from, until) => `The site will be limited to ${kw} from ${from} until ${until}.`,
  }),
};

/** @type {typeof en} */
export const zh = {
  limit: {
    open: "设置限额",
    title: "临时限额",
    about: "在一段时间内，将全站功率（含建筑）控制在此值以下。计划会立即调整。",
    power: "功率上限（kW）",
    from: "开始（留空即现在）",
    until: "结束",
    set: "设置限额",
    lift: "解除",
    lifted: "临时限额已解除。",
    inForce: (kw, until) => `全站功率限制为 ${kw}，直至 ${until}。`,
    toCome: (kw, from, until) => `${from} 至 ${until}，全站功率将限制为 ${kw}。`,
  },
};
