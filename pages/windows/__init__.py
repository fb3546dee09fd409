"""The windows page: its settings, the backtest of one model, and the league of several."""
