# The mapping that the guide builds. The firm and all its data are invented.
raw:
  items: {file: exports/items.csv, types: {StandardCost: number}}
  bills: {file: exports/bills.csv, types: {Qty: number, ValidFrom: date, ValidTo: date}}
  operations: {file: exports/operations.csv, types: {MachineMinutes: number, LabourMinutes: number}}
  work_centres: {file: exports/work-centres.csv, types: {HoursPerYear: number, FixedCost: number}}
  prices: {file: exports/prices.csv, types: {Price: number, PackSize: number}}
  customers: {file: exports/customers.csv}
  orders: {file: "exports/orders-*.csv", types: {Qty: number, Due: date}}
  forecast: {file: exports/forecast.csv}

tables:
  products:
    from: items
    columns:
      product: ItemNo
      name: Description
      kind: CASE Procurement WHEN 'sold' THEN 'final' WHEN 'made' THEN 'component' WHEN 'bought' THEN 'material' END
      customs_value: StandardCost
      standard_cost: StandardCost
  regions:
    from: customers
    columns: {region: Market}
  bom:
    from: bills
    where: DATE '2027-01-01' BETWEEN ValidFrom AND ValidTo
    lookup:
      p: {from: items, match: {ParentId: ItemId}}
      c: {from: items, match: {ChildId: ItemId}}
    columns: {parent: p.ItemNo, child: c.ItemNo, quantity: Qty}
  supply:
    from: prices
    lookup:
      item: {from: items, match: {ItemId: ItemId}}
    columns: {supplier: Vendor, product: item.ItemNo, unit_cost: Price / PackSize}
  demand:
    - from: orders
      where: Status <> 'cancelled'
      lookup:
        item: {from: items, match: {ItemId: ItemId}}
        customer: {from: customers, match: {CustomerId: CustomerId}}
      columns: {product: item.ItemNo, region: customer.Market, period: year(Due), quantity: Qty}
      expect: {rows: 44, sum: {quantity: 4980}}
    - from: forecast
      unpivot: {keep: [ItemNo, Market], name: Year, value: Units}
      columns: {product: ItemNo, region: Market, period: Year, quantity: Units}
  segments:
    - from: work_centres
      columns: {plant: {value: Ulm}, segment: Name, capacity_hours: HoursPerYear, max_shifts: Shifts, fixed_cost: FixedCost}
    - typed
  routings:
    - from: operations
      lookup:
        item: {from: items, match: {ItemId: ItemId}}
        centre: {from: work_centres, match: {WorkCentre: WorkCentre}}
      columns:
        plant: {value: Ulm}
        segment: centre.Name
        worker_group: centre.Crew
        product: item.ItemNo
        step: OpNo
        hours_per_unit: MachineMinutes / 60
        worker_hours: LabourMinutes / 60
    - typed
