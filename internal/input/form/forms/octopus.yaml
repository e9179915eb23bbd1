name: Octopus Energy unit rates
kind: prices
headers: [value_inc_vat, valid_from]
columns: {start: valid_from, end: valid_to, price: value_inc_vat}
where: {payment_method: "!NON_DIRECT_DEBIT"}
units: {price: p/kWh}
currency: GBP
note: Octopus gives pence, which were converted to pounds
