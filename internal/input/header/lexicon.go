package header

import (
	"maps"
	"slices"
	"strings"
)

// entry is a word, or the start of one.
type entry struct {
	whole    bool
	concepts Concept
	units    []string
}

// Words are written without accents or spaces. Those of no concept are known, and say nothing.
//
//nolint:misspell // These are not all English.
var words = map[Concept]string{
	0: `c p of the at in on per  and local zonal nodal utc gmt cet cest el real active actual net electric electricity market strom elektriciteit elektra stroom
		de du la le l d des di del della der van wirk 的 本次 实际`,
	Start: `start started starting starts begin beginning from since initial first init beginn anfang von ab gestartet
		debut demarrage depuis inizio iniziale avvio da dal dalle gestart aanvang vanaf 开始 起始 启动 初始`,
	End: `end ended ending ends stop stopped finish finished final to until till completed ende endet bis beendet stopp fin arret
		fine finale termine al alle eind einde gestopt beeindigd tot 结束 终止 停止 截止`,
	Arrive: `arrival arrive arrived arr plugin pluggedin checkin timein entry ankunft ankunfts eingesteckt angesteckt einstecken
		anstecken einsteck einfahrt arrivee branchement arrivo ingresso aankomst ingeplugd 到达 入场 进场 插枪 接入`,
	Leave: `departure depart departed dep leave left exit plugout pluggedout unplug unplugged checkout timeout disconnect
		disconnected disconnection abfahrt abfahrts ausgesteckt abgesteckt ausstecken abstecken aussteck ausfahrt getrennt
		debranchement deconnexion partenza uscita disconnessione vertrek uitgeplugd 离开 离场 出场 拔枪 驶离`,
	Connect: `connect connected connection plugged park parked parking stay dwell occupancy verbunden verbindung verbindungs
		stand steck connexion stationnement connessione collegamento sosta verbonden aangesloten connectie aansluit parkeer 连接 停车 停留`,
	Meter:       `meter reading register odometer zahler zaehler zahlerstand zaehlerstand compteur index releve contatore lettura meterstand 电表 表码 读数 示数 表底`,
	Created:     `created creation erstellt 创建`,
	Date:        `date day datum tag jour data giorno dag 日期`,
	Date | Time: `datetime timestamp ts dt unix unixseconds epoch zeitpunkt zeitstempel horodatage horodate tijdstip startsat 时刻 时间戳`,
	Time:        `time zeit uhrzeit heure temps ora orario tempo tijd 时间`,
	Period:      `period interval mtu delivery valid slot zeitraum intervall periode periodo 时段`,
	Duration:    `duration length dauer duree durata duur 时长 用时 耗时`,
	Zone:        `timezone tz zeitzone fuseau fusoorario tijdzone 时区`,
	Total:       `total totals overall sum gesamt totale totaal 总 合计`,
	Charging:    `charge charging charged lade laden ladung ladungs recharge ricarica carica laad 充电`,
	Idle:        `idle inactivity inactive inactivite leerlauf blockier inattivita 空闲`,
	Energy: `energy consumption consumed usage volume energie verbrauch strommenge lademenge menge geladen geladene arbeit consommation
		consommee conso energia consumo verbruik 电量 度数 电能 充电量`,
	Power:       `power chargingrate chargerate chargingspeed leistung leistungs puissance potenza vermogen 功率`,
	Power | Max: `pmax`,
	Max:         `max maximum maximal maximale maximaal peak rated rating nominal spitzen nenn massima massimo piek 最大 额定 峰值`,
	Mean:        `mean average avg durchschnitt durchschnittliche durchschnitts mittlere moyenne moyen media medio gemiddeld gemiddelde 平均`,
	Stated: `stated requested request required needed estimated expected planned desired scheduled declared geplant geplante
		gewunscht gewunschte prevu prevue demandee prevista richiesta verwacht verwachte geplande gevraagd 预计 计划 需求`,
	Delivered: `delivered supplied dispensed added transferred abgegeben abgegebene delivree fournie erogata erogati geleverd geleverde`,
	Value:     `value values amount wert valeur valore waarde 值`,
	SoC:       `soc stateofcharge ladezustand ladestand akkustand etatdecharge statodicarica 荷电状态`,
	Battery:   `battery batt batterie akku batteria batterij accu 电池`,
	Capacity:  `capacity cap size kapazitat kapazitaet capacite capacita capaciteit 容量`,
	Target:    `target goal ziel cible obiettivo doel 目标`,
	Phases:    `phases phase phasen fasi fasen 相数`,
	Priority:  `priority prio prioritat prioritaet priorite priorita prioriteit 优先级`,
	ID:        `id pk uid uuid number no nr num code identifier nummer kennung numero identifiant codice 编号 编码 序号 号`,
	Name:      `name label nom nome naam bezeichnung 名称`,
	Session: `session sessions transaction event cdr order vorgang vorgangs sitzung transaktion transaktions sessione transazione
		sessie transactie 订单 流水`,
	Charger: `charger chargers chargepoint chargingpoint chargebox cp evse wallbox loadpoint ladepunkt ladesaule ladesaeule borne pdc pointdecharge
		colonnina puntodiricarica laadpunt laadpaal 充电桩 电桩 桩 终端`,
	Station: `station ladestation stazione laadstation 充电站 电站`,
	Space:   `space bay stellplatz parkplatz 车位`,
	Price: `price prices rate rates tariff spot dayahead lmp lbmp rrp pun preis preise tarif prix prezzo prijs prijzen
		tarief pris hinta precio 电价 价格 单价`,
	Cost:      `cost costs fee fees paid revenue dollars kosten betrag cout montant costo importo bedrag 金额 费用 电费 服务费`,
	Currency:  `currency wahrung devise valuta 币种`,
	Unit:      `unit units uom einheit unite unita eenheid 单位`,
	Area:      `area region zone bzn biddingzone mapcode country node gebiet gebotszone zona 区域`,
	Sequence:  `sequence`,
	Inclusive: `inc incl including gross brutto ttc`,
	Exclusive: `exc excl excluding netto ht intraday congestion loss losses`,
	Load:      `load demand building import imported offtake last lastgang bezug netzbezug carico belasting afname levering 负荷 负载`,
	Solar:     `solar pv generation production erzeugung produktion produzione opwek zon 光伏 发电`,
	Export:    `export exported injection injected feedin received returned einspeisung netzeinspeisung injectie teruglevering immissione`,
	Vehicle:   `ev car vehicle fahrzeug voertuig vehicule veicolo 车辆`,
	Driver: `user driver customer member nutzer benutzer fahrer kunde kunden client utilisateur conducteur utente gebruiker bestuurder
		用户 司机`,
	Card: `card badge rfid idtag idtoken token authid emaid evccid vin licenseplate karte karten ladekarte kennzeichen carte tessera
		laadpas kenteken 卡 车牌`,
	Unrelated: `type model address postal zip city status reason actor savings saved ghg gasoline gas exchangerate
		miles km modified updated reactive apparent kvar kvarh kva voltage current amps latitude longitude mac connector port socket
		manufacturer typ adresse grund blind statut prise connecteur tipo indirizzo adres
		类型 状态 原因 地址 放电 尖 峰 谷 平段 平时 平电量`,
}

var unitWords = []struct {
	concept   Concept
	unit      string
	spellings string
}{
	{EnergyUnit, "kWh", "kwh kwhs kwhr kilowatthours kilowattstunden 度 千瓦时"},
	{EnergyUnit, "Wh", "wh watthours wattstunden 瓦时"},
	{EnergyUnit, "MWh", "mwh mwhe mwhr 兆瓦时"},
	{PowerUnit, "kW", "kw kilowatt kilowatts 千瓦"},
	{PowerUnit, "W", "w watt watts 瓦"},
	{PowerUnit, "MW", "mw megawatt 兆瓦"},
	{TimeUnit, "h", "h hr hrs hour hours std stunde stunden heures ore uur uren 小时"},
	{TimeUnit, "min", "min mins minute minutes minuten minuti 分钟 分"},
	{TimeUnit, "s", "s sec secs second seconds sek sekunden secondes secondi seconden 秒"},
	{TimeUnit, "ms", "ms millis milliseconds"},
	{TimeUnit, "d", "days tage jours giorni dagen 天"},
	{TimeUnit, "clock", "hhmmss hhmm"},
	{0, "%", "% percent pct prozent"},
	{MoneyUnit, "cent", "ct cts cent cents centimes centesimi eurocent eurocents ¢ pence ore rp rappen snt"},
	{MoneyUnit, "EUR", "eur euro euros €"},
	{MoneyUnit, "USD", "usd"},
	{MoneyUnit, "$", "$"},
	{MoneyUnit, "GBP", "gbp £"},
	{MoneyUnit, "CNY", "cny rmb yuan 元"},
	{MoneyUnit, "JPY", "jpy yen 円"},
	{MoneyUnit, "AUD", "aud"},
	{MoneyUnit, "CAD", "cad"},
	{MoneyUnit, "NZD", "nzd"},
	{MoneyUnit, "CHF", "chf"},
	{MoneyUnit, "DKK", "dkk"},
	{MoneyUnit, "NOK", "nok"},
	{MoneyUnit, "SEK", "sek"},
	{MoneyUnit, "PLN", "pln"},
	{MoneyUnit, "CZK", "czk"},
}

var lexicon = func() map[string]entry {
	all := map[string]entry{}
	for concepts, list := range words {
		for word := range strings.FieldsSeq(list) {
			all[word] = entry{whole: true, concepts: all[word].concepts | concepts}
		}
	}
	for _, u := range unitWords {
		for word := range strings.FieldsSeq(u.spellings) {
			known := all[word]
			// A word such as "sek" names a unit of time or of money, as its column needs.
			all[word] = entry{true, known.concepts | u.concept, append(known.units, u.unit)}
		}
	}
	for _, word := range slices.Collect(maps.Keys(all)) {
		for end := range word {
			if _, known := all[word[:end]]; !known {
				all[word[:end]] = entry{}
			}
		}
	}
	return all
}()
