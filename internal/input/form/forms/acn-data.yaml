name: ACN-Data
kind: sessions
headers: [connectionTime, disconnectTime, kWhDelivered]
