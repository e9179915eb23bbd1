// An outlet's state, and why a vehicle has its current.

import { group } from "./group.js";

export const en = {
  status: group({
    unseen: "Has never connected",
    offline: "Offline",
    online: "Connected",
    available: "Free",
    occupied: "Plugged in, not started",
    finishing: "Finished, still plugged in",
    reserved: "Reserved",
    unavailable: "Out of service",
    faulted: "Reports a fault",
  }),
  reason: group({
    starting: "Starting",
    full_power: "Charging at full power",
    boost: "Boosted: charging at full power",
    waiting_for_price: "Waiting for cheaper power",
    waitingForPriceUntil: (time) => `Waiting for ${time}, when power is cheaper`,
    spreading: "Charging gently, as there is time",
    waitingUntil: (time) => `There is time: starts at ${time}`,
    waiting: "Waiting, as there is time",
    avoiding_peak: "Held back to avoid a new monthly peak",
    held_by_limit: (limit) => `Held back by ${limit}`,
    held_by_temporary_limit: "Held back by the temporary limit",
    taking_turns: (limit) => `Taking turns on ${limit}`,
    vehicle_draws_less: "The vehicle takes less than it is offered",
    vehicleDrawsNothing: "The vehicle is not taking power; it may be full",
    done: "Has what it asked for",
    paused: "Paused by the operator",
    not_authorized: "This card may not charge here",
    offline: "The charger is offline; this is the last we heard",
    uncontrolled: "The charger does not obey its limit",
  }),
};

/** @type {typeof en} */
export const zh = {
  status: {
    unseen: "从未连接",
    offline: "离线",
    online: "已连接",
    available: "空闲",
    occupied: "已插枪，未启动",
    finishing: "已结束，未拔枪",
    reserved: "已预约",
    unavailable: "暂停服务",
    faulted: "故障",
  },
  reason: {
    starting: "正在启动",
    full_power: "全功率充电中",
    boost: "优先快充：全功率充电中",
    waiting_for_price: "等待电价降低",
    waitingForPriceUntil: (time) => `等到 ${time}，届时电价更低`,
    spreading: "时间充裕，平缓充电中",
    waitingUntil: (time) => `时间充裕，${time} 开始`,
    waiting: "时间充裕，稍后开始",
    avoiding_peak: "为避免推高本月需量而限速",
    held_by_limit: (limit) => `受“${limit}”限制`,
    held_by_temporary_limit: "受临时限额限制",
    taking_turns: (limit) => `“${limit}”容量不足，轮流充电`,
    vehicle_draws_less: "车辆取电低于分配值",
    vehicleDrawsNothing: "车辆未取电，可能已充满",
    done: "已充到所需电量",
    paused: "已被管理员暂停",
    not_authorized: "此卡无权在本站充电",
    offline: "充电桩离线，显示的是最后状态",
    uncontrolled: "充电桩未执行限值",
  },
};
