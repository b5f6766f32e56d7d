// The state-space model of docs/state-space.md for TMB: the benchmark's baseline where SPiCT is absent.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(landed);
  DATA_VECTOR(index);
  PARAMETER_VECTOR(theta);  // ln of msy, k, q, n, process_sd, f_sd, observation_sd, catch_sd
  PARAMETER_VECTOR(b);
  PARAMETER_VECTOR(f);
  const Type h = 1.0 / 16, n = exp(theta(3)), process_sd = exp(theta(4));
  const Type r = exp(theta(0) - theta(1)) * pow(n, n / (n - 1));

  Type density = dnorm(theta(3), Type(log(2.0)), Type(2), true);
  density += dnorm(theta(6) - theta(4), Type(0), Type(2), true) + dnorm(theta(7) - theta(5), Type(0), Type(2), true);
  density += dnorm(b(0) - theta(1), Type(-0.2234), Type(10), true) + dnorm(f(0), Type(-0.2234), Type(10), true);
  for (int i = 1; i < b.size(); i++) {
    Type growth = r * (1 - exp((n - 1) * (b(i - 1) - theta(1)))) / (n - 1);
    Type drift = growth - exp(f(i - 1)) - process_sd * process_sd / 2;
    density += dnorm(b(i), b(i - 1) + h * drift, process_sd * sqrt(h), true);
    density += dnorm(f(i), f(i - 1), exp(theta(5)) * sqrt(h), true);
  }
  for (int year = 0; year < landed.size(); year++) {
    Type total = 0;
    for (int i = 16 * year; i < 16 * (year + 1); i++) total += h * exp(b(i) + f(i));
    density += dnorm(log(landed(year)), log(total), exp(theta(7)), true);
    density += dnorm(log(index(year)), theta(2) + b(16 * year), exp(theta(6)), true);
  }
  return -density;
}
