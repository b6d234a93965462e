! Drives a generated module named `scheme` with dense matrices.
! tests/cli/generate.rs writes the input, and says what is expected.
module dense
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use scheme
  implicit none

  integer, parameter :: n = 3
  real(dp) :: dt, load_end, m(n, n), d(n, n), a(n, n), force(n)
  type(scheme_shift) :: shifts(scheme_shifts)
  ! Counts down the calls of callbacks. The call that finds it at 0 fails.
  integer :: countdown = -1

contains

  subroutine report(info)
    integer, intent(out) :: info

    info = merge(1, 0, countdown == 0)
    countdown = countdown - 1
  end subroutine report

  function solution(matrix, b) result(x)
    complex(dp), intent(in) :: matrix(:, :), b(:)
    complex(dp) :: x(size(b)), rows(size(b), size(b) + 1)
    integer :: i, k, best, last

    last = size(b)
    rows(:, :last) = matrix
    rows(:, last + 1) = b
    do k = 1, last
      best = k - 1 + maxloc(abs(rows(k:, k)), 1)
      if (best /= k) rows([k, best], :) = rows([best, k], :)
      do i = k + 1, last
        rows(i, :) = rows(i, :) - rows(i, k) / rows(k, k) * rows(k, :)
      end do
    end do
    do k = last, 1, -1
      x(k) = (rows(k, last + 1) - sum(rows(k, k + 1:last) * x(k + 1:))) / rows(k, k)
    end do
  end function solution

  subroutine solve_columns(matrix, x)
    real(dp), intent(in) :: matrix(:, :)
    real(dp), intent(inout) :: x(:, :)

    x = reshape(real(solution(cmplx(matrix, kind=dp), cmplx([x], kind=dp)), dp), shape(x))
  end subroutine solve_columns

  function shifted(shift)
    integer, intent(in) :: shift
    complex(dp) :: shifted(n, n)

    associate (s => shifts(shift))
      shifted = cmplx(m + s%mu_re * d + s%theta_re * a, s%mu_im * d + s%theta_im * a, dp)
    end associate
  end function shifted

  subroutine solve_real(shift, x, info)
    integer, intent(in) :: shift
    real(dp), intent(inout) :: x(:)
    integer, intent(out) :: info

    if (.not. shifts(shift)%is_real) error stop 'a complex shift'
    x = real(solution(shifted(shift), cmplx(x, kind=dp)), dp)
    call report(info)
  end subroutine solve_real

  subroutine solve_complex(shift, x, info)
    integer, intent(in) :: shift
    complex(dp), intent(inout) :: x(:)
    integer, intent(out) :: info

    if (shifts(shift)%is_real) error stop 'a real shift'
    x = solution(shifted(shift), x)
    call report(info)
  end subroutine solve_complex

  subroutine solve_block(shift, x, info)
    integer, intent(in) :: shift
    real(dp), intent(inout) :: x(:, :)
    integer, intent(out) :: info
    real(dp) :: matrix(2 * n, 2 * n)

    matrix(:n, :n) = real(shifted(shift), dp)
    matrix(n + 1:, :n) = aimag(shifted(shift))
    matrix(:n, n + 1:) = -matrix(n + 1:, :n)
    matrix(n + 1:, n + 1:) = matrix(:n, :n)
    call solve_columns(matrix, x)
    call report(info)
  end subroutine solve_block

#ifdef DG2
  subroutine solve_coupled(x, info)
    real(dp), intent(inout) :: x(:, :)
    integer, intent(out) :: info
    real(dp), dimension(scheme_blocks, scheme_blocks) :: of_m, of_d, of_a
    real(dp) :: matrix(scheme_blocks * n, scheme_blocks * n)
    integer :: l, k

    call scheme_get_blocks(dt, of_m, of_d, of_a)
    do l = 1, scheme_blocks
      do k = 1, scheme_blocks
        matrix(l * n - n + 1:l * n, k * n - n + 1:k * n) = of_m(l, k) * m + of_d(l, k) * d + of_a(l, k) * a
      end do
    end do
    call solve_columns(matrix, x)
    call report(info)
  end subroutine solve_coupled
#endif

  subroutine stiffness(x, y, info)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(out) :: info

    y = matmul(a, x)
    call report(info)
  end subroutine stiffness

  subroutine damping(x, y, info)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: y(:)
    integer, intent(out) :: info

    y = matmul(d, x)
    call report(info)
  end subroutine damping

  subroutine load(t, f, info)
    real(dp), intent(in) :: t
    real(dp), intent(inout) :: f(:)
    integer, intent(out) :: info

    if (t > 0.0_dp .and. t < load_end) f = f + force * sin(2.0_dp * t + 1.0_dp)
    call report(info)
  end subroutine load
end module dense

program driver
  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
  use dense
  implicit none

  ! A null procedure pointer acts as an absent argument.
  procedure(damping), pointer :: own_damping => null()
  procedure(load), pointer :: own_load => null()
  procedure(solve_complex), pointer :: own_complex => null()
  procedure(solve_block), pointer :: own_block => null()
  integer :: slabs, is_damped, is_loaded, is_complex, slab, status, calls, failing
  real(dp) :: u(n), v(n), spoilt(n), inside(n, 3), work(n, scheme_work_vectors), nan
  complex(dp) :: complex_work(n)

  read (*, *) slabs, is_damped, is_loaded, is_complex, dt, load_end, m, d, a, force, u, v
  m = transpose(m)
  d = transpose(d)
  a = transpose(a)
  nan = ieee_value(dt, ieee_quiet_nan)
  work = nan
  if (is_damped == 1) own_damping => damping
  if (is_loaded == 1) own_load => load
  if (is_complex == 1) own_complex => solve_complex
  if (is_complex == 0) own_block => solve_block
  call scheme_get_shifts(dt, shifts)

  ! None of these refused calls may change the state.
  call scheme_step(0.0_dp, dt, u, v, work, status, stiffness, own_damping)
  if (status /= scheme_missing_callback) error stop 'no solve'
  call step(0.0_dp, 0.0_dp, v, scheme_bad_argument)
  call step(nan, dt, v, scheme_bad_argument)
  call step(0.0_dp, dt, v(2:), scheme_bad_argument)
  spoilt = [0.0_dp, nan, 0.0_dp]
  call step(0.0_dp, dt, spoilt, scheme_not_finite)
  calls = -1 - countdown
  do failing = 0, calls - 1
    countdown = failing
    call step(0.0_dp, dt, v, scheme_callback_failed)
  end do
  countdown = -1

  print *, scheme_order
  do slab = 0, slabs - 1
    call step(real(slab, dp) * dt, dt, v, scheme_ok)
    call scheme_sample(dt, work, 1.5_dp, status, u)
    if (status /= scheme_bad_argument) error stop 'outside the slab'
    call scheme_sample(dt, work, 0.5_dp, status, a=u(2:))
    if (status /= scheme_bad_argument) error stop 'a short output'
    call scheme_sample(dt, work, 1.0_dp + 1.0e-12_dp, status, inside(:, 1))
    if (status /= scheme_ok) error stop 'no sample at the end'
    call scheme_sample(dt, work, 0.3_dp, status, inside(:, 1), inside(:, 2))
    call scheme_sample(dt, work, 0.3_dp, status, a=inside(:, 3))
    if (status /= scheme_ok) error stop 'no sample'
    print '(es26.17e3)', inside, u, v
  end do

contains

  subroutine step(t, length, velocity, expected)
    real(dp), intent(in) :: t, length
    real(dp), intent(inout), contiguous :: velocity(:)
    integer, intent(in) :: expected

    call scheme_step(t, length, u, velocity, work, status, stiffness, own_damping, own_load, &
#ifdef DG2
      solve_coupled=solve_coupled, &
#endif
      solve_real=solve_real, solve_complex=own_complex, complex_work=complex_work, solve_block=own_block)
    if (status /= expected) error stop 'another status'
    if (status == scheme_not_finite .or. status == scheme_callback_failed) then
      call scheme_sample(dt, work, 0.5_dp, status, u)
      if (status /= scheme_bad_argument) error stop 'a sample of a failed step'
    end if
  end subroutine step
end program driver
