"""The compiled steps of the structural model. Traffic moves by the steps of the family model."""
