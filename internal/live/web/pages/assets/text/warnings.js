// Warnings, by their codes.

import { group } from "./group.js";

export const en = {
  warnings: group({
    details: "Details",
    andMore: (names, count) => `${names} and ${count} more`,
    charger_offline: (names) => `Offline: ${names}. The power that may still be drawn there stays reserved.`,
    chargers_unseen: "Some chargers have never connected.",
    chargers_open: "Some chargers have no password, so anyone on the network can pose as them.",
    charger_faulted: (names) => `Reporting a fault: ${names}.`,
    charger_refuses_profiles: (names) => `Refusing limits, and so counted at full power: ${names}.`,
    charger_ignores_limit: (names) => `Drawing more than allowed: ${names}. The plan works around it.`,
    charger_clock_wrong: (names) => `The clock is wrong on ${names}.`,
    charger_has_more_outlets: (names) => `More connectors than the site file lists: ${names}.`,
    resume_failed: (names) => `The vehicle did not wake after a pause: ${names}.`,
    shortfall: (names) => `Not all the energy asked for can be delivered in time${names && `: ${names}`}.`,
    overcommitted: (names) => `Load that cannot be lowered may exceed a limit${names && `: ${names}`}.`,
    meter_stale: "The grid meter is silent, so the worst building load is assumed.",
    prices_stale: "Prices are out of date; those of earlier days stand in.",
    policy_failed: "Planning failed, so a simple safe rule shares the power.",
    store_failed: "Records cannot be saved. Check the server’s disk.",
    reload_failed: "The changed site file has an error, so the one before stays in force.",
    feeder_lost: "The link to the feeder’s coordinator is lost, so the site keeps to its fixed share.",
    refused: (names) => `Turned away while connecting: ${names}.`,
    vehicle_missing: (names) => `Should be plugged in, and is not: ${names}.`,
    vehicle_not_ready: (names) => `Will not be ready to leave: ${names}.`,
    notify_failed: "Some notifications cannot be sent.",
  }),
};

/** @type {typeof en} */
export const zh = {
  warnings: {
    details: "详情",
    andMore: (names, count) => `${names} 及另外 ${count} 个`,
    charger_offline: (names) => `离线：${names}。已为其可能仍在使用的功率预留容量。`,
    chargers_unseen: "部分充电桩从未连接。",
    chargers_open: "部分充电桩未设密码，网络中的任何人都能冒充它们。",
    charger_faulted: (names) => `报告故障：${names}。`,
    charger_refuses_profiles: (names) => `拒绝限值，已按全功率计：${names}。`,
    charger_ignores_limit: (names) => `功率超出限值：${names}。计划已相应调整。`,
    charger_clock_wrong: (names) => `时钟不准：${names}。`,
    charger_has_more_outlets: (names) => `枪数多于场站文件所列：${names}。`,
    resume_failed: (names) => `车辆暂停后未能恢复充电：${names}。`,
    shortfall: (names) => `无法按时充到所需电量${names && `：${names}`}。`,
    overcommitted: (names) => `无法下调的负荷可能超出上限${names && `：${names}`}。`,
    meter_stale: "关口电表无数据，已按最大建筑负荷计算。",
    prices_stale: "电价未更新，暂用前几日的电价。",
    policy_failed: "规划失败，已改用简单的安全规则分配功率。",
    store_failed: "无法保存记录，请检查服务器磁盘。",
    reload_failed: "修改后的场站文件有误，仍沿用之前的配置。",
    feeder_lost: "与馈线协调器失联，场站按固定份额运行。",
    refused: (names) => `连接被拒绝：${names}。`,
    vehicle_missing: (names) => `应插枪而未插：${names}。`,
    vehicle_not_ready: (names) => `无法在出车前充好：${names}。`,
    notify_failed: "部分通知无法发送。",
  },
};
