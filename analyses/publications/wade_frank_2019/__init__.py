"""Wade and Frank (2019), BRANZ Study Report SR417: warehouses, and reliability by height."""
