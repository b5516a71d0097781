"""The pages that a browser shows, and the small server behind them."""
