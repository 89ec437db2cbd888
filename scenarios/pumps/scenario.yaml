name: pumps
description: An invented maker of pumps, planned from its ERP's exports. Should it assemble in Pune?
sources: erp.yaml
data: typed
currency: EUR
analyses: {status_quo: true}
