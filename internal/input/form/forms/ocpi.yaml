name: OCPI charge detail records or sessions
kind: sessions
headers: [id, start_date_time, end_date_time|stop_date_time, total_energy|kwh, cdr_token.uid|auth_id]
where: {credit: "!true"}
columns:
  id: id
  arrival: start_date_time
  departure: end_date_time|stop_date_time
  energy: total_energy|kwh
  charger: cdr_location.evse_id|location.evses.evse_id|evse_uid|location.evses.uid
  driver: cdr_token.contract_id|cdr_token.uid|auth_id
units: {energy: kWh}
timezone: UTC
