"""An interior-point method, for prices that the crash start cannot find."""
