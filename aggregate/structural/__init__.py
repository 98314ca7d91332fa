"""The fitted family model: arrivals choose among curbs and garages, and demand falls with cost."""
