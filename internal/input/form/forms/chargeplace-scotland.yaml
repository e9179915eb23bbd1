name: ChargePlace Scotland, as councils publish it
kind: sessions
headers: [CP ID, Connector, Start Date, Start Time, End Date, End Time, Total kWh]
